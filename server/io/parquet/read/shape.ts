/** The columns of the table that some files make, and where each file keeps them. */
import { listNames, suggest } from "../../../../errors/suggest.js";
import { invalid } from "../../../../errors/transept-error.js";
import { canCast } from "../../../../workers/codecs/parquet/read/cast.js";
import type { Footer } from "../../../../workers/codecs/parquet/read/footer.js";
import type { StoredColumn } from "../../../../workers/codecs/parquet/read/schema.js";
import type { Cell } from "../../../../workers/columns/cells.js";
import { type DataType, type Field, INT64, typeName } from "../../../../workers/columns/types.js";
import { isPartitioning, markPartitioning } from "../../../engine/partitioning-columns.js";
import { namesOf, requireDistinctNames } from "../../../engine/schema.js";
import { commonField } from "./common-type.js";
import type { OpenedFile } from "./layout.js";
import type { ReadInstruction, ReadOptions } from "./options.js";
import { inOrder, keyFields, keysOf, keyValue } from "./partition-keys.js";

export interface TableColumn {
  readonly field: Field;
  /** Its name in the files, or in the directories if it is a partition key. */
  readonly stored: string;
  /** A file may have several columns of one name. This counts those before it. */
  readonly occurrence: number;
  readonly unsignedTarget?: ReadInstruction["unsignedTarget"];
}

/** A file as a part of the table. */
export interface DataFile extends OpenedFile {
  /** For each of the table's columns: a column of the file, or the value that all its rows have. */
  readonly sources: readonly ({ readonly stored: StoredColumn; readonly at: number } | { readonly value: Cell })[];
}

const BIG_INTEGER: DataType = { kind: "decimal", precision: 20, scale: 0, bits: 128 };

const quoted = JSON.stringify;

function identityOf({ stored, occurrence }: Pick<TableColumn, "stored" | "occurrence">): string {
  return `${occurrence}:${stored}`;
}

function columnsOf(fields: readonly Field[]): TableColumn[] {
  const counts = new Map<string, number>();
  return fields.map((field) => {
    const occurrence = counts.get(field.name) ?? 0;
    counts.set(field.name, occurrence + 1);
    return { field, stored: field.name, occurrence };
  });
}

function storedColumnsOf({ columns }: Footer): TableColumn[] {
  return columnsOf(columns.map((column) => column.field));
}

/** Every column of every file, in the order in which they first appear. A partition key hides one of its name. */
function unionOf(files: readonly OpenedFile[], keys: readonly string[]): TableColumn[] {
  const union = new Map<string, { column: TableColumn; files: number }>();
  for (const { file, footer } of files) {
    for (const column of storedColumnsOf(footer).filter(({ stored }) => !keys.includes(stored))) {
      const known = union.get(identityOf(column));
      const field = known === undefined ? column.field : commonField(known.column.field, column.field);
      if (field === undefined) {
        throw invalid(
          `The column ${quoted(column.stored)} is ${typeName(column.field.type)} in ${quoted(file.path)}, and ${typeName(known?.column.field.type as DataType)} in the files before it. Mend that file, or give a table definition.`,
        );
      }
      union.set(identityOf(column), { column: { ...column, field }, files: (known?.files ?? 0) + 1 });
    }
  }
  return [...union.values()].map(({ column, files: count }) => {
    const required = column.field.required && count === files.length;
    return { ...column, field: markPartitioning({ ...column.field, required }, false) };
  });
}

function instructed(columns: readonly TableColumn[], instructions: readonly ReadInstruction[]): TableColumn[] {
  const names = columns.map((column) => column.stored);
  const stray = instructions.find(({ stored }) => !names.includes(stored))?.stored;
  if (stray !== undefined)
    throw invalid(`An instruction names ${quoted(stray)}, which is not in the files. ${suggest(stray, names)}`);
  const result = columns.map((column) => {
    const { name = column.stored, unsignedTarget } = instructions.find(({ stored }) => stored === column.stored) ?? {};
    const { type: own } = column.field;
    if (unsignedTarget !== undefined && own.kind !== "uint64")
      throw invalid(
        `The column ${quoted(column.stored)} is ${typeName(own)}. Only uint64 takes an unsigned long target.`,
      );
    const type = unsignedTarget === undefined ? own : unsignedTarget === "BIG_INTEGER" ? BIG_INTEGER : INT64;
    return { ...column, field: { ...column.field, name, type }, unsignedTarget };
  });
  if (instructions.length > 0) requireDistinctNames(result.map(({ field }) => field.name));
  return result;
}

function defined(
  definition: readonly Field[],
  instructions: readonly ReadInstruction[],
  keys?: readonly string[],
): TableColumn[] {
  const names = namesOf(definition);
  const stray = instructions.find(({ name }) => !names.includes(name))?.name;
  if (stray !== undefined)
    throw invalid(`An instruction names ${quoted(stray)}, which is not in the definition. ${suggest(stray, names)}`);
  return definition.map((field) => {
    const { stored = field.name, unsignedTarget } = instructions.find(({ name }) => name === field.name) ?? {};
    return {
      field: keys?.includes(stored) ? markPartitioning(field, true) : field,
      stored,
      occurrence: 0,
      unsignedTarget,
    };
  });
}

/** The table's columns, and the files in its order. `declared` is what metadata files say of the columns. */
export function shapeOf(
  found: readonly OpenedFile[],
  declared: readonly Field[] | undefined,
  { definition, instructions = [] }: ReadOptions,
): { columns: TableColumn[]; files: OpenedFile[] } {
  const keys = keysOf(found);
  if (definition !== undefined) {
    const columns = defined(definition, instructions, keys);
    return { columns, files: inOrder(found, keyTypesOf(columns, keys)) };
  }
  if (keys === undefined) return { columns: instructed(columnsOf(declared ?? []), instructions), files: [] };
  const keyColumns = columnsOf(keyFields(found, declared));
  const files = inOrder(found, keyTypesOf(keyColumns, keys));
  return { columns: instructed([...keyColumns, ...unionOf(files, keys)], instructions), files };
}

/** The type of each partition key, by its name in the directories. The table must have them all, and no others. */
export function keyTypesOf(
  columns: readonly TableColumn[],
  keys: readonly string[] | undefined,
): Map<string, DataType> {
  const keyColumns = columns.filter(({ field, stored }) => isPartitioning(field) || keys?.includes(stored));
  const types = new Map(keyColumns.map(({ stored, field }) => [stored, field.type]));
  if (keys === undefined || (types.size === keys.length && keys.every((key) => types.has(key)))) return types;
  throw invalid(
    `The definition has the partitioning columns [${listNames([...types.keys()])}], and the directories have the keys [${listNames(keys)}]. Make them the same.`,
  );
}

/** Some values can be decoded in more ways than one. This picks the way that the table's column asks for. */
function decodedAs(stored: StoredColumn, { field: { type: wanted }, unsignedTarget }: TableColumn): StoredColumn {
  const { kind } = stored.field.type;
  const isInt96 = kind === "timestamp" && stored.elements[0].type === "FIXED_LEN_BYTE_ARRAY";
  const as = (type: DataType): StoredColumn => ({ ...stored, field: { ...stored.field, type } });
  if (kind === "uint64" && unsignedTarget === "SIGNED_LONG") return as(INT64);
  if (kind === "binary" && wanted.kind === "string") return as(wanted);
  return isInt96 && wanted.kind === "timestamp" && wanted.unit === "ns" ? as(wanted) : stored;
}

export function asDataFile(opened: OpenedFile, columns: readonly TableColumn[]): DataFile {
  const { file, footer } = opened;
  const positions = new Map(storedColumnsOf(footer).map((column, at) => [identityOf(column), at]));
  const sources = columns.map((column) => {
    if (opened.partition.some(({ key }) => key === column.stored))
      return { value: keyValue(opened, column.stored, column.field.type) };
    const at = positions.get(identityOf(column));
    if (at === undefined) return { value: null };
    const stored = decodedAs(footer.columns[at], column);
    if (canCast(stored.field.type, column.field.type)) return { stored, at };
    throw invalid(
      `The column ${quoted(column.stored)} is ${typeName(stored.field.type)} in ${quoted(file.path)}, which cannot be read as ${typeName(column.field.type)}. Define it with the file's type, and convert it with update.`,
    );
  });
  return { ...opened, sources };
}
