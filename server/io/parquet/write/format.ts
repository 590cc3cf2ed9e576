/** What all the files of one write have in common. */

import { invalid } from "../../../../errors/transept-error.js";
import type { ChunkOptions } from "../../../../workers/codecs/parquet/write/chunk.js";
import { outlineKernel } from "../../../../workers/codecs/parquet/write/encode.js";
import { flatType } from "../../../../workers/codecs/parquet/write/flat.js";
import type { FileOutline } from "../../../../workers/codecs/parquet/write/footer.js";
import { storedField } from "../../../../workers/codecs/parquet/write/stored-types.js";
import { type Field, isNested, isOrdered, typeName } from "../../../../workers/columns/types.js";
import { type Context, POOL_THRESHOLD } from "../../../engine/context.js";
import { markPartitioning } from "../../../engine/partitioning-columns.js";
import { fieldIndex, namesOf, requireDistinctNames } from "../../../engine/schema.js";
import type { CodecReference } from "../footer-entry.js";
import { canPartitionBy } from "../partition-values.js";
import { codecOf, ENCODED } from "./column-codecs.js";
import { type ColumnInstruction, chunkOptionsOf, requireAtLeast, type WriteOptions } from "./options.js";

export interface FileColumn {
  /** Its name in the table. */
  readonly source: string;
  /** As the file has it. */
  readonly field: Field;
  readonly options: ChunkOptions;
  readonly codec?: CodecReference;
}

export interface FileFormat {
  readonly columns: readonly FileColumn[];
  readonly outline: FileOutline;
  /** The columns that name directories instead. */
  readonly keys: readonly FileColumn[];
  readonly indexes: readonly (readonly FileColumn[])[];
  /** For a column that has no instruction. */
  readonly options: ChunkOptions;
}

/** About what describing one column costs, in rows of a kernel. */
const COLUMN_COST = 64;

export function outlineOf(columns: readonly FileColumn[], context: Context): Promise<FileOutline> {
  const fields = columns.map((column) => column.field);
  // parquet-wasm is too large to load on the main thread.
  const isFlat = fields.every((field) => flatType(field.type) !== undefined);
  return context.run(outlineKernel, fields, isFlat ? fields.length * COLUMN_COST : POOL_THRESHOLD);
}

function instructionsByColumn(fields: readonly Field[], options: WriteOptions): Map<string, ColumnInstruction> {
  const byColumn = new Map<string, ColumnInstruction>();
  for (const instruction of options.columnInstructions) {
    const { columnName } = instruction;
    if (columnName === "") throw invalid("A column instruction for writing needs the name of the table's column.");
    fieldIndex(fields, columnName, "the columns to write");
    if (byColumn.has(columnName))
      throw invalid(`Column ${JSON.stringify(columnName)} has two instructions. Put them in one.`);
    byColumn.set(columnName, instruction);
  }
  return byColumn;
}

function requireKey({ source, field: { type }, codec }: FileColumn, isSuited: boolean, use: string): void {
  if (codec !== undefined)
    throw invalid(`Cannot ${use} by ${JSON.stringify(source)}, which has a codec. Choose another column.`);
  if (isSuited) return;
  throw invalid(`Cannot ${use} by ${JSON.stringify(source)}, which is a ${typeName(type)}. Choose another column.`);
}

/** A partition key is the same throughout a file, so it is left out of an index. */
function indexOf(named: readonly FileColumn[], keys: readonly FileColumn[]): FileColumn[] {
  const columns = [...new Set(named)].filter((column) => !keys.includes(column));
  if (columns.length === 0) {
    const names = JSON.stringify(named.map((column) => column.source));
    throw invalid(`The index ${names} has no column that is in the files. Name one that is not a partition key.`);
  }
  for (const column of columns)
    requireKey(column, isOrdered(column.field.type) && !isNested(column.field.type), "index");
  return columns;
}

/** Checks every option, before anything is written. `keyNames` are the columns to partition by. */
export async function formatOf(
  fields: readonly Field[],
  keyNames: readonly string[],
  given: WriteOptions,
  context: Context,
): Promise<FileFormat> {
  const options = chunkOptionsOf(given);
  const unlimited = { ...options, dictionaryKeys: Infinity, dictionaryBytes: Infinity };
  const instructions = instructionsByColumn(fields, given);
  const all = fields.map((field): FileColumn => {
    const { parquetColumnName, useDictionary } = instructions.get(field.name) ?? {};
    const codec = codecOf(field, instructions.get(field.name), context);
    const written = codec === undefined ? markPartitioning(field, false) : { name: field.name, type: ENCODED };
    const stored = { ...storedField(written), name: parquetColumnName || field.name };
    return { source: field.name, field: stored, options: useDictionary ? unlimited : options, codec };
  });
  requireDistinctNames(namesOf(fields));
  requireDistinctNames(all.map((column) => column.field.name));
  const named = (name: string): FileColumn => all[fieldIndex(fields, name, "the columns to write")];

  const keys = [...new Set(keyNames)].map(named);
  for (const key of keys) requireKey(key, canPartitionBy(key.field.type) && key.field.name !== "", "partition");
  const columns = all.filter((column) => !keys.includes(column));
  if (columns.length === 0)
    throw invalid(`A Parquet file needs at least one column${keys.length > 0 ? " that is not a partition key" : ""}.`);

  const rule = given.rowGroups ?? { maxGroups: 1 };
  if ("maxGroups" in rule) requireAtLeast(rule.maxGroups, 1, "The number of row groups");
  else requireAtLeast(rule.maxRows ?? 1, 1, "The most rows in a row group");
  if ("by" in rule) {
    requireAtLeast(rule.by.length, 1, "The number of columns to cut row groups by");
    for (const column of rule.by.map(named)) requireKey(column, !isNested(column.field.type), "cut row groups");
  }
  const indexes = given.indexColumns.map((names) => indexOf(names.map(named), keys));
  return { columns, outline: await outlineOf(columns, context), keys, indexes, options };
}
