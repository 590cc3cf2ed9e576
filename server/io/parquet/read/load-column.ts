/** Reads one column of some row groups, and decodes it in the pool. */

import { decodeKernel, joinKernel, type Piece, repeatKernel } from "../../../../workers/codecs/parquet/read/decode.js";
import type { Chunk, RowGroup } from "../../../../workers/codecs/parquet/read/footer.js";
import { columnFromCells } from "../../../../workers/columns/cells.js";
import {
  arrayTypeOf,
  bytesPerRow,
  type Column,
  emptyDictionary,
  lanesOf,
  sliceColumn,
} from "../../../../workers/columns/column.js";
import { allocate } from "../../../../workers/columns/memory.js";
import { type Field, isNested } from "../../../../workers/columns/types.js";
import type { Context } from "../../../engine/context.js";
import type { Borrow } from "../../../engine/scratch.js";
import { isCoded, loadDecoded } from "./column-codecs.js";
import type { Reader } from "./read-footer.js";
import type { DataFile } from "./shape.js";

/** A row group, with the file that it is in. */
export interface Group extends RowGroup {
  readonly of: DataFile;
}

/** A task is long enough to be worth a trip to the pool, and short enough to let other requests in. */
const ROWS_PER_TASK = 1 << 20;
const BYTES_PER_TASK = 16 << 20;
/** Decoding this many stored bytes takes about as long as a kernel takes over one row. */
const BYTES_PER_ROW = 4;
/** For comparing the two decoders. */
const MAY_BE_DIRECT = process.env.TRANSEPT_PARQUET_DECODER !== "general";

export function rowsIn(groups: readonly Group[]): number {
  return groups.reduce((sum, group) => sum + group.rows, 0);
}

function chunksOf({ of, chunks }: Group, column: number): readonly Chunk[] {
  const source = of.sources[column];
  return "stored" in source
    ? chunks.slice(source.stored.firstLeaf, source.stored.firstLeaf + source.stored.leafCount)
    : [];
}

/** What a column of a row group takes in its file. */
export function storedBytes(group: Group, column: number): number {
  return chunksOf(group, column).reduce((sum, { start, end }) => sum + end - start, 0);
}

/** Cuts row groups into runs that each weigh at most 1, or are a single row group. */
export function inRuns(groups: readonly Group[], weightOf: (group: Group) => number): Group[][] {
  const runs: Group[][] = [];
  let room = 0;
  for (const group of groups) {
    const weight = weightOf(group);
    if (weight > room || runs.length === 0) [room, runs[runs.length]] = [1, []];
    runs[runs.length - 1].push(group);
    room -= weight;
  }
  return runs;
}

/** Up to `count` stretches with about as many rows each. */
function inStretches(groups: readonly Group[], count: number): Group[][] {
  const stretches: Group[][] = Array.from({ length: count }, () => []);
  const total = rowsIn(groups);
  let before = 0;
  for (const group of groups) {
    stretches[Math.floor(((before + group.rows / 2) * count) / total)].push(group);
    before += group.rows;
  }
  return stretches.filter((stretch) => stretch.length > 0);
}

export class ColumnLoader {
  readonly #storage: Reader;
  readonly #column: number;
  readonly #context: Context;

  /** `column` is its place in the table. */
  constructor(storage: Reader, column: number, context: Context) {
    this.#storage = storage;
    this.#column = column;
    this.#context = context;
  }

  /** Each worker decodes its own stretch of the rows straight into the result, so nothing is copied afterwards. */
  async load(groups: readonly Group[], { name, type }: Field, borrow: Borrow = allocate): Promise<Column> {
    const [context, rows] = [this.#context, rowsIn(groups)];
    await context.reserve(rows * bytesPerRow(type), `The column ${JSON.stringify(name)}, of ${rows} rows,`);
    const sources = groups.map(({ of }) => of.sources[this.#column]);
    if (sources.every((source) => "value" in source)) {
      const keys = columnFromCells(
        type,
        sources.map(({ value }) => value),
      );
      return context.run(repeatKernel, { values: keys, counts: groups.map((group) => group.rows) }, rows / 8);
    }
    if (sources.some((source) => "stored" in source && isCoded(source.stored)))
      return loadDecoded(
        groups,
        { at: this.#column, field: { name, type } },
        (one, as) => this.load([one], as),
        context,
      );
    const values = borrow(arrayTypeOf(type), rows * lanesOf(type));
    const whole: Column = { type, length: rows, values, validity: null, dictionary: null };
    const workers = isNested(type) ? 1 : Math.min(context.pool.workers, Math.ceil(rows / ROWS_PER_TASK));
    let start = 0;
    const filling = inStretches(groups, workers).map((stretch) => {
      const end = start + rowsIn(stretch);
      const target = { ...sliceColumn(whole, start, end), dictionary: emptyDictionary(type) };
      start = end;
      return this.#fill(target, stretch);
    });
    const stretches = await Promise.all(filling);
    const isPlain = stretches.every(({ validity, dictionary }) => validity === null && dictionary === null);
    if (isPlain) return whole;
    const column = stretches.length === 1 ? stretches[0] : await context.run(joinKernel, { whole, stretches }, rows);
    return column.dictionary?.kind === "bytes"
      ? { ...column, dictionary: { ...column.dictionary, index: null } }
      : column;
  }

  /** One task after another, since each adds to the dictionary that the last one left. */
  async #fill(empty: Column, groups: readonly Group[]): Promise<Column> {
    const bytesOf = (group: Group): number => storedBytes(group, this.#column);
    let [target, row] = [empty, 0];
    for (const run of inRuns(groups, (group) =>
      Math.max(group.rows / ROWS_PER_TASK, bytesOf(group) / BYTES_PER_TASK),
    )) {
      const bytes = run.reduce((sum, group) => sum + bytesOf(group), 0);
      target = await this.#context.withScratch(async (borrow) => {
        const pieces = await this.#read(run, bytes, borrow);
        const values = pieces.flatMap(({ chunks }) => chunks).reduce((sum, chunk) => sum + chunk.values, 0);
        const task = { pieces, target, row, mayBeDirect: MAY_BE_DIRECT };
        return this.#context.run(decodeKernel, task, values + bytes / BYTES_PER_ROW);
      });
      row += rowsIn(run);
    }
    return target;
  }

  #read(groups: readonly Group[], total: number, borrow: Borrow): Promise<Piece[]> {
    const room = borrow<Uint8Array>(Uint8Array, total);
    const { signal } = this.#context;
    let used = 0;
    const pieces = groups.map(async (group) => {
      const { file, sources } = group.of;
      const chunks = chunksOf(group, this.#column).map(async (chunk) => {
        const into = room.subarray(used);
        used += chunk.end - chunk.start;
        return { ...chunk, bytes: await this.#storage.read(file, chunk.start, chunk.end, { into, signal }) };
      });
      const source = sources[this.#column];
      const stored = "stored" in source ? source.stored : undefined;
      return { path: file.path, rows: group.rows, stored, chunks: await Promise.all(chunks) };
    });
    return Promise.all(pieces);
  }
}
