import {
  type ColumnTask,
  type EncodedColumns,
  encodeColumnsKernel,
} from "../../../../workers/codecs/parquet/write/encode.js";
import { flatType } from "../../../../workers/codecs/parquet/write/flat.js";
import { footerKernel, MAGIC, type RowGroupFacts } from "../../../../workers/codecs/parquet/write/footer.js";
import { dictionaryBytes } from "../../../../workers/columns/column.js";
import { typeName } from "../../../../workers/columns/types.js";
import { type Context, POOL_THRESHOLD } from "../../../engine/context.js";
import type { Table } from "../../../engine/table.js";
import type { Changes, NewFile } from "../../storage/changes.js";
import { encodeFooterEntry, type IndexReference } from "../footer-entry.js";
import { withCodec } from "./column-codecs.js";
import type { FileFormat } from "./format.js";

export interface WriteProgress {
  rows: number;
  /** Absent while it is not known, as with a scan. */
  totalRows?: number;
  files: number;
  bytes: number;
}

/** What the files of one write share. */
export interface Writing {
  readonly context: Context;
  readonly changes: Changes;
  readonly progress: WriteProgress;
}

/** Short columns share a task, up to about this many values. */
const VALUES_PER_TASK = 1 << 19;
/** Sending a task takes time by the square of its number of buffers. */
const MOST_COLUMNS_PER_TASK = 256;
/** Row groups are encoded ahead of the disk, up to this many values for each worker. */
const VALUES_AHEAD = 1 << 22;
const MOST_GROUPS_AHEAD = 64;
/** About what a chunk's part of a footer costs, in rows of a kernel. */
const CHUNK_COST = 256;

export function footerOf(
  { outline, keys, columns }: Pick<FileFormat, "outline" | "keys" | "columns">,
  rowGroups: readonly RowGroupFacts[],
  indexes: readonly IndexReference[],
  context: Context,
): Promise<Uint8Array> {
  const partitionKeys = keys.map(({ field }) => ({ name: field.name, type: typeName(field.type) }));
  const codecs = columns.flatMap(({ codec }) => codec ?? []);
  const keyValues = [...outline.keyValues, encodeFooterEntry({ partitionKeys, indexes, codecs })];
  const cost = (rowGroups.length + 1) * outline.schema.length * CHUNK_COST;
  return context.run(footerKernel, { schema: outline.schema, keyValues, rowGroups }, cost);
}

/** One Parquet file, written a row group at a time. */
export class FileWriter {
  readonly #format: FileFormat;
  readonly #writing: Omit<Writing, "changes">;
  readonly #file: NewFile;
  readonly #rowGroups: RowGroupFacts[] = [];

  private constructor(format: FileFormat, writing: Omit<Writing, "changes">, file: NewFile) {
    this.#format = format;
    this.#writing = writing;
    this.#file = file;
  }

  static async open(path: string, format: FileFormat, writing: Writing): Promise<FileWriter> {
    return FileWriter.start(await writing.changes.create(path), format, writing);
  }

  static async start(file: NewFile, format: FileFormat, writing: Omit<Writing, "changes">): Promise<FileWriter> {
    const writer = new FileWriter(format, writing, file);
    await writer.#append([MAGIC]);
    return writer;
  }

  /** Encodes the row groups in parallel, and appends them in order. */
  async add(groups: AsyncIterable<Table> | Iterable<Table>): Promise<void> {
    const { context, progress } = this.#writing;
    const underWay: { rows: number; encoding: Promise<EncodedColumns[]> }[] = [];
    const appendFirst = async (): Promise<void> => {
      const [{ rows, encoding }] = underWay.splice(0, 1);
      const encoded = await encoding;
      await this.#append(encoded.map((columns) => columns.bytes));
      this.#rowGroups.push({ rows, chunks: encoded.flatMap((columns) => columns.chunks) });
      progress.rows += rows;
    };
    const isFarAhead = (): boolean =>
      underWay.length > MOST_GROUPS_AHEAD ||
      underWay.slice(1).reduce((sum, { rows }) => sum + rows * this.#format.columns.length, 0) >=
        VALUES_AHEAD * (context.pool.workers - 1) + 1;
    for await (const group of groups) {
      const encoding = this.#encode(group);
      // It is awaited in its turn, unless an earlier group has already failed.
      encoding.catch(() => undefined);
      underWay.push({ rows: group.size, encoding });
      while (isFarAhead()) await appendFirst();
    }
    while (underWay.length > 0) await appendFirst();
  }

  /** Ends the file, and returns its footer. */
  async finish(indexes: readonly IndexReference[]): Promise<Uint8Array> {
    const footer = await footerOf(this.#format, this.#rowGroups, indexes, this.#writing.context);
    await this.#append([footer]);
    await this.#file.close();
    this.#writing.progress.files++;
    return footer;
  }

  async #encode(group: Table): Promise<EncodedColumns[]> {
    const { columns, outline } = this.#format;
    const { context, progress } = this.#writing;
    const values = await group.load(
      context,
      columns.map((column) => column.source),
    );
    const loaded = await Promise.all(columns.map(({ codec }, at) => withCodec(values[at], codec, context)));
    const tasks: ColumnTask[][] = [];
    for (const [at, { field, options }] of columns.entries()) {
      if (at % Math.min(MOST_COLUMNS_PER_TASK, Math.ceil(VALUES_PER_TASK / group.size)) === 0) tasks.push([]);
      tasks[tasks.length - 1].push({ field, options, schema: outline.schema[at], column: loaded[at] });
    }
    // Rows say little of what it costs to compress long strings or lists, and small groups add up.
    const isLight = columns.every(
      ({ field }, at) => flatType(field.type) && dictionaryBytes(loaded[at].dictionary) < POOL_THRESHOLD,
    );
    const cost = isLight ? (progress.rows + group.size) * columns.length : POOL_THRESHOLD;
    return context.runAll(encodeColumnsKernel, tasks, cost);
  }

  async #append(pieces: readonly Uint8Array[]): Promise<void> {
    await this.#file.append(pieces);
    for (const piece of pieces) this.#writing.progress.bytes += piece.length;
  }
}
