import { randomUUID } from "node:crypto";
import { rowPositionsKernel } from "../../../../workers/codecs/parquet/write/row-positions.js";
import { storedField } from "../../../../workers/codecs/parquet/write/stored-types.js";
import { INT64, listOf } from "../../../../workers/columns/types.js";
import type { Context } from "../../../engine/context.js";
import { groupRows, rowsByGroup } from "../../../engine/grouping.js";
import { sortedRows } from "../../../engine/rows/sorted-rows.js";
import { fieldIndex } from "../../../engine/schema.js";
import { Table } from "../../../engine/table.js";
import type { IndexReference } from "../footer-entry.js";
import { ROW_POSITIONS, sidecarPath } from "../index-sidecar.js";
import { FileWriter, type Writing } from "./file-writer.js";
import { type FileColumn, type FileFormat, outlineOf } from "./format.js";

function justColumns(table: Table, columns: readonly FileColumn[]): Table {
  const positions = columns.map(({ source }) => fieldIndex(table.fields, source));
  return new Table(
    positions.map((at) => table.fields[at]),
    table.size,
    positions.map((at) => table.columns[at]),
  );
}

/** The distinct rows of `keys` in ascending order, with the positions of each in a last column. */
async function indexTable(keys: Table, positionsName: string, context: Context): Promise<Table> {
  const grouping = await groupRows(await keys.load(context), keys.size, context);
  const distinct = keys.take(grouping.firstRows);
  const order = await sortedRows(await distinct.load(context), context);
  const positions = await context.run(
    rowPositionsKernel,
    { ...(await rowsByGroup(grouping, context)), order },
    keys.size,
  );
  const fields = [...keys.fields, { name: positionsName, type: positions.type }];
  return new Table(fields, order.length, [...distinct.take(order).columns, positions]);
}

/** A file of a table's rows, with the sidecars of its indexes. */
export class DataFile {
  readonly path: string;
  readonly #format: FileFormat;
  readonly #writing: Writing;
  readonly #writer: FileWriter;
  /** For each index, its columns of each row group so far. */
  readonly #indexed: Table[][];

  private constructor(path: string, format: FileFormat, writing: Writing, writer: FileWriter) {
    this.path = path;
    this.#format = format;
    this.#writing = writing;
    this.#writer = writer;
    this.#indexed = format.indexes.map(() => []);
  }

  static async open(path: string, format: FileFormat, writing: Writing): Promise<DataFile> {
    return new DataFile(path, format, writing, await FileWriter.open(path, format, writing));
  }

  add(groups: AsyncIterable<Table>): Promise<void> {
    return this.#writer.add(this.#keepingKeys(groups));
  }

  /** Ends the file, and returns its footer. */
  async finish(): Promise<Uint8Array> {
    const references: IndexReference[] = [];
    for (const [at, columns] of this.#format.indexes.entries())
      references.push(await this.#writeIndex(columns, this.#indexed[at].splice(0)));
    return this.#writer.finish(references);
  }

  async *#keepingKeys(groups: AsyncIterable<Table>): AsyncGenerator<Table> {
    for await (const group of groups) {
      for (const [at, columns] of this.#format.indexes.entries()) this.#indexed[at].push(justColumns(group, columns));
      yield group;
    }
  }

  async #writeIndex(keys: readonly FileColumn[], groups: readonly Table[]): Promise<IndexReference> {
    const { context, changes } = this.#writing;
    let name = ROW_POSITIONS;
    while (keys.some(({ source, field }) => source === name || field.name === name)) name = `_${name}`;
    const { options } = this.#format;
    const columns = [...keys, { source: name, field: storedField({ name, type: listOf(INT64) }), options }];
    const format = { columns, outline: await outlineOf(columns, context), keys: [], indexes: [], options };
    const reference = { columns: keys.map(({ field }) => field.name), id: randomUUID() };
    // A sidecar's rows and bytes are not the table's, so they count towards no progress.
    const writing = { context, changes, progress: { rows: 0, files: 0, bytes: 0 } };
    const sidecar = await FileWriter.open(sidecarPath(this.path, reference), format, writing);
    if (groups.length > 0) await sidecar.add([await indexTable(Table.concat(groups), name, context)]);
    await sidecar.finish([]);
    return reference;
  }
}
