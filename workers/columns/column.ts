import { type BytesDictionary, createBytesDictionary } from "./bytes-dictionary.js";
import { type ArrayType, allocate } from "./memory.js";
import type { DataType } from "./types.js";

export type NumberValues =
  Int8Array | Int16Array | Int32Array | Uint8Array | Uint16Array | Uint32Array | Float32Array | Float64Array;
export type Values = NumberValues | BigInt64Array | BigUint64Array;

/**
 * One column in shared memory: plain data, which crosses to a worker without a copy.
 *
 * Every type has a fixed width. Strings, binaries, lists, structs and unions are int32 codes into a dictionary, so
 * moving rows never moves more than codes.
 */
export interface Column {
  readonly type: DataType;
  readonly length: number;
  /** `lanesOf(type)` elements a row. What lies under a null is unspecified: never follow a null's code. */
  readonly values: Values;
  /** A byte a row, 0 for null and 1 otherwise, so that workers can write neighbouring rows. Absent without nulls. */
  readonly validity: Uint8Array | null;
  readonly dictionary: Dictionary | null;
}

/** Entries never change, though more may be appended, and not every entry need be in use. */
export type Dictionary = BytesDictionary | ListDictionary | StructDictionary;

/** Entry `code` is `items` from `offsets[code]` up to `offsets[code + 1]`. */
export interface ListDictionary {
  readonly kind: "list";
  size: number;
  offsets: Uint32Array;
  items: Column;
}

/** Entry `code` is that row of each child. A union has one more child at the end: the int8 index of the one in use. */
export interface StructDictionary {
  readonly kind: "struct";
  size: number;
  children: Column[];
}

/** In a list of row ids, a row that is not there. Gathering it gives a null. */
export const NO_ROW = 0xffffffff;

const ARRAY_TYPES: Readonly<Record<DataType["kind"], ArrayType<Values>>> = {
  null: Uint8Array,
  bool: Uint8Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
  // Days since 1970.
  date: Int32Array,
  // Counts of the type's unit.
  timestamp: BigInt64Array,
  time: BigInt64Array,
  duration: BigInt64Array,
  // Several little-endian words a row, as Arrow has them.
  decimal: Int32Array,
  interval: Int32Array,
  // Dictionary codes.
  string: Int32Array,
  binary: Int32Array,
  list: Int32Array,
  struct: Int32Array,
  union: Int32Array,
};

export function arrayTypeOf(type: DataType): ArrayType<Values> {
  return ARRAY_TYPES[type.kind];
}

/** How many elements of `values` one row takes. */
export function lanesOf(type: DataType): number {
  if (type.kind === "decimal") return type.bits / 32;
  if (type.kind === "interval") return { yearMonth: 1, dayTime: 2, monthDayNano: 4 }[type.unit];
  return 1;
}

export function bytesPerRow(type: DataType): number {
  return lanesOf(type) * arrayTypeOf(type).BYTES_PER_ELEMENT;
}

/** The types of a struct dictionary's children. */
export function childTypesOf(type: DataType & { kind: "struct" | "union" }): DataType[] {
  const types = type.fields.map((field) => field.type);
  return type.kind === "union" ? [...types, { kind: "int8" }] : types;
}

export function emptyDictionary(type: DataType): Dictionary | null {
  switch (type.kind) {
    case "string":
    case "binary":
      return createBytesDictionary();
    case "list":
      return { kind: "list", size: 0, offsets: allocate(Uint32Array, 1), items: allocateColumn(type.item.type, 0) };
    case "struct":
    case "union":
      return { kind: "struct", size: 0, children: childTypesOf(type).map((child) => allocateColumn(child, 0)) };
    default:
      return null;
  }
}

/** A column to fill in. A nullable one starts as all null, and any other as zeros. */
export function allocateColumn(
  type: DataType,
  length: number,
  { nullable = false, dictionary = emptyDictionary(type) }: { nullable?: boolean; dictionary?: Dictionary | null } = {},
): Column {
  const values = allocate(arrayTypeOf(type), length * lanesOf(type));
  const validity = nullable || type.kind === "null" ? allocate(Uint8Array, length) : null;
  return { type, length, values, validity, dictionary };
}

/** Some adjacent rows, without a copy. */
export function sliceColumn(column: Column, start: number, end: number): Column {
  if (start === 0 && end === column.length) return column;
  const lanes = lanesOf(column.type);
  return {
    ...column,
    length: end - start,
    values: column.values.subarray(start * lanes, end * lanes),
    validity: column.validity?.subarray(start, end) ?? null,
  };
}

/** Drops a validity array that marks no null, so that kernels can skip their checks. */
export function trimValidity(column: Column): Column {
  const { validity } = column;
  if (validity === null) return column;
  const hasNull = Buffer.from(validity.buffer, validity.byteOffset, column.length).includes(0);
  return hasNull ? column : { ...column, validity: null };
}

export function isNullAt(column: Column, row: number): boolean {
  return column.validity !== null && column.validity[row] === 0;
}

export function isNanAt(column: Column, row: number): boolean {
  return !isNullAt(column, row) && Number.isNaN(column.values[row]);
}

/** The values as 32-bit words, low word first. Not for types narrower than that. */
export function wordsOf({ values }: Column): Int32Array {
  return new Int32Array(values.buffer, values.byteOffset, values.byteLength / 4);
}

/** The memory that the column's rows and dictionary take. */
export function columnBytes(column: Column): number {
  return column.values.byteLength + (column.validity?.byteLength ?? 0) + dictionaryBytes(column.dictionary);
}

/** The memory that a dictionary's entries take. */
export function dictionaryBytes(dictionary: Dictionary | null): number {
  if (dictionary === null) return 0;
  if (dictionary.kind === "struct") return dictionary.children.reduce((sum, child) => sum + columnBytes(child), 0);
  const entries = dictionary.kind === "list" ? columnBytes(dictionary.items) : dictionary.offsets[dictionary.size];
  return dictionary.size * 4 + entries;
}
