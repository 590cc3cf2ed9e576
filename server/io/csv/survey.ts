/** Reads a whole file once, or more where chunks disagree, to find the types that fit all of it. */
import { invalid } from "../../../errors/transept-error.js";
import { encodingNamed, markedEncoding, requireWesternKernel } from "../../../workers/codecs/csv/encoding.js";
import {
  type Chunk,
  type ChunkResult,
  type RowRules,
  readChunkKernel,
} from "../../../workers/codecs/csv/read-chunk.js";
import type { Reading } from "../../../workers/codecs/csv/readings.js";
import type { Column } from "../../../workers/columns/column.js";
import type { Context } from "../../engine/context.js";
import { fileChanged } from "../storage/storage.js";
import { type CsvSource, cutChunks, findLayout, type TextStart } from "./chunks.js";
import { type CsvColumn, settleDoubts, startingColumns } from "./columns.js";

/** All that it takes to read any chunk alone. */
export interface Survey {
  readonly rules: RowRules;
  /** Each with its one reading. */
  readonly columns: readonly CsvColumn[];
  /** How many of them the table has: a delimiter at the end of each line makes no column. */
  readonly width: number;
  readonly chunks: readonly { readonly chunk: Chunk; readonly rows: number }[];
}

/** A survey, and each chunk's columns where they were wanted and came out in the right types. */
export interface Surveyed {
  readonly survey: Survey;
  readonly decoded: readonly (readonly Column[] | undefined)[];
}

interface Visit extends ChunkResult {
  readonly chunk: Chunk;
  /** For each column, the reading that the chunk took. */
  readonly taken: readonly (Reading | undefined)[];
}

/** Parsing a byte takes about as long as visiting this many rows. */
const COST_OF_BYTE = 0.5;

/** Undefined where the bytes are not in the file's encoding. */
export async function visitChunk(
  { rules, columns }: Pick<Survey, "rules" | "columns">,
  { chunk, bytes, wantsColumns }: { chunk: Chunk; bytes: Uint8Array; wantsColumns: boolean },
  context: Context,
): Promise<Visit | undefined> {
  const readings = columns.map((column) => column.readings);
  const task = { bytes, chunk, rules, readings, wantsColumns };
  const result = await context.run(readChunkKernel, task, bytes.length * COST_OF_BYTE);
  const taken = result?.verdicts.map(({ fit }, at) => (fit === undefined ? undefined : readings[at][fit]));
  return result && taken && { ...result, chunk, taken };
}

class Surveyor {
  readonly #source: CsvSource;
  readonly #rules: RowRules;
  readonly #wantsColumns: boolean;
  readonly #context: Context;
  readonly #visits: Visit[] = [];
  #columns: readonly CsvColumn[];

  constructor(source: CsvSource, rules: RowRules, wantsColumns: boolean, context: Context) {
    this.#source = source;
    this.#rules = rules;
    this.#wantsColumns = wantsColumns;
    this.#context = context;
    this.#columns = startingColumns(source, rules.layout);
  }

  /** Visits each chunk. It stops at one that is not in the encoding, and gives that. */
  async firstPass(start: number): Promise<{ bytes: Uint8Array; firstLine: number; followsAscii: boolean } | undefined> {
    let { skipRows, numRows: mostRows } = this.#source.options;
    const underWay: { chunk: Chunk; bytes: Uint8Array; visit: Promise<Visit | undefined> }[] = [];
    // Which rows a chunk keeps then depends on how many came before it.
    const mostUnderWay = (): number => (skipRows > 0 || Number.isFinite(mostRows) ? 0 : this.#context.pool.workers);
    for await (const { place, bytes } of cutChunks(this.#source, this.#rules.layout, start, this.#context)) {
      const chunk = { ...place, preamble: place.start === start ? this.#rules.layout.preamble : 0, skipRows, mostRows };
      const visit = this.#visit(chunk, bytes);
      // It is awaited in its turn, so that the first fault in the file is the one reported.
      visit.catch(() => undefined);
      underWay.push({ chunk, bytes, visit });
      for (const oldest of underWay.splice(0, underWay.length - (place.isLast ? 0 : mostUnderWay()))) {
        const done = await oldest.visit;
        if (done === undefined) {
          const followsAscii = this.#visits.every(({ isAscii }) => isAscii);
          return { bytes: oldest.bytes, firstLine: oldest.chunk.firstLine, followsAscii };
        }
        this.#visits.push(done);
        this.#narrow([done]);
        skipRows -= done.skipped;
        mostRows -= done.rows;
      }
      if (mostRows === 0) break;
    }
    return undefined;
  }

  async finish(): Promise<Surveyed> {
    await this.#agree();
    const { layout, path } = this.#rules;
    const verdicts = this.#columns.map((_, at) => this.#visits.map((visit) => visit.verdicts[at]));
    this.#columns = settleDoubts(this.#columns, verdicts, { path, delimiter: layout.dialect.delimiter });
    await this.#agree();
    const isEmpty = (at: number): boolean =>
      !this.#columns[at].readings[0].isDeclared && this.#visits.every(({ taken }) => taken[at] === undefined);
    const columns = this.#columns.map(({ name, readings }, at) => ({
      name,
      // With no values to go by, a column takes the last reading, which is text.
      readings: isEmpty(at) ? readings.slice(-1) : readings.slice(0, 1),
    }));
    const width = columns.findLastIndex((_, at) => at === 0 || layout.names[at] !== null || !isEmpty(at)) + 1;
    const chunks = this.#visits.map(({ chunk, rows }) => ({ chunk, rows }));
    const decoded = this.#visits.map(({ taken, columns: made }) =>
      columns.every(({ readings }, at) => readings[0] === taken[at]) ? made : undefined,
    );
    return { survey: { rules: this.#rules, columns, width, chunks }, decoded };
  }

  #visit(chunk: Chunk, bytes: Uint8Array): Promise<Visit | undefined> {
    const known = { rules: this.#rules, columns: this.#columns };
    return visitChunk(known, { chunk, bytes, wantsColumns: this.#wantsColumns }, this.#context);
  }

  /** Drops the readings that some chunk has passed over. */
  #narrow(visits: readonly Visit[]): void {
    this.#columns = this.#columns.map((column, at) => {
      const passed = visits.reduce(
        (most, { taken }) => Math.max(most, column.readings.indexOf(taken[at] as Reading)),
        0,
      );
      return passed === 0 ? column : { ...column, readings: column.readings.slice(passed) };
    });
  }

  /** Goes back to the chunks that took a reading which has since been dropped, until there are none. */
  async #agree(): Promise<void> {
    const { storage, file } = this.#source;
    const isStale = ({ taken }: Visit): boolean =>
      taken.some((reading, at) => reading !== undefined && reading !== this.#columns[at].readings[0]);
    const revisit = async (stale: Visit): Promise<Visit> => {
      const { chunk } = stale;
      const bytes = await storage.read(file, chunk.start, chunk.end, { signal: this.#context.signal });
      const visit = await this.#visit(chunk, bytes);
      if (visit === undefined) throw fileChanged(file.path);
      this.#visits[this.#visits.indexOf(stale)] = visit;
      return visit;
    };
    for (let stale = this.#visits.filter(isStale); stale.length > 0; stale = this.#visits.filter(isStale))
      this.#narrow(await Promise.all(stale.slice(0, this.#context.pool.workers).map(revisit)));
  }
}

async function surveyAs(
  source: CsvSource,
  text: TextStart & { isGuess: boolean },
  wantsColumns: boolean,
  context: Context,
): Promise<Surveyed> {
  const { ignoreEmptyLines, allowMissingColumns, ignoreExcessColumns, nullValues } = source.options;
  const { path } = source.file;
  const layout = await findLayout(source, text, context);
  const rules = { path, layout, ignoreEmptyLines, allowMissingColumns, ignoreExcessColumns, nullValues };
  const surveyor = new Surveyor(source, rules, wantsColumns, context);
  const foreign = await surveyor.firstPass(text.start);
  if (foreign === undefined) return surveyor.finish();
  if (text.encoding !== "utf-8")
    throw invalid(
      `${JSON.stringify(path)} is not valid ${text.encoding}. Set encoding (--encoding) to the one that it is in.`,
    );
  const { bytes, firstLine, followsAscii } = foreign;
  await context.run(
    requireWesternKernel,
    { bytes, firstLine, path, mustBeUtf8: !(text.isGuess && followsAscii) },
    bytes.length,
  );
  return surveyAs(source, { ...text, encoding: "windows-1252" }, wantsColumns, context);
}

export async function surveyCsv(source: CsvSource, wantsColumns: boolean, context: Context): Promise<Surveyed> {
  const { storage, file, options } = source;
  const marked = markedEncoding(await storage.read(file, 0, 256, { signal: context.signal }));
  const named = options.encoding === undefined ? undefined : encodingNamed(options.encoding);
  // A byte-order mark is surer than a name, which need not even say which end of UTF-16 comes first.
  const known = marked.markBytes > 0 ? marked.encoding : (named ?? marked.encoding);
  const text = { encoding: known ?? "utf-8", start: marked.markBytes, isGuess: known === undefined };
  return surveyAs(source, text, wantsColumns, context);
}
