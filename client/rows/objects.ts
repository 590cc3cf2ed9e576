/** From Arrow to JavaScript values. Arrow's own getters round times to milliseconds and leave decimals unscaled. */

import { type Table as ArrowTable, type Data, DataType, DateUnit, type Field, Vector } from "apache-arrow";
import { decimalText, isoDate, isoTime, isoTimestamp } from "../../functions/value-text.js";

/**
 * A cell, with nothing lost. 64-bit integers, and durations in nanoseconds, are bigints. Dates, times and timestamps
 * are ISO 8601 text, and decimals are text. A list is an array, a struct an object, and a map an array of pairs.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | Value[] | { [name: string]: Value };

export type Row = Record<string, Value>;

function scaledText(words: Uint32Array, scale: number): string {
  const unsigned = words.reduceRight((sum, word) => (sum << 32n) | BigInt(word), 0n);
  return decimalText(BigInt.asIntN(words.length * 32, unsigned), scale);
}

/** Unlike assignment, `fromEntries` takes `__proto__` for a name like any other. */
function rowReader(fields: readonly Field[], children: readonly Data[]): (row: number) => Row {
  const readers = children.map(cellReader);
  return (row) => Object.fromEntries(fields.map(({ name }, at) => [name, readers[at](row)]));
}

function listReader(data: Data, readItem: (item: number) => Value): (row: number) => Value {
  const start = (row: number): number => Number(data.valueOffsets?.[row] ?? row * data.stride);
  return (row) => Array.from({ length: start(row + 1) - start(row) }, (_, at) => readItem(start(row) + at));
}

function presentReader(data: Data): (row: number) => Value {
  const { type, values, children, stride } = data;
  if (DataType.isDate(type))
    return (row) => isoDate(Math.floor(Number(values[row]) / (type.unit === DateUnit.DAY ? 1 : 86_400_000)));
  if (DataType.isTime(type)) return (row) => isoTime(BigInt(values[row]), type.unit);
  if (DataType.isDuration(type)) return (row) => values[row] * 1000n ** BigInt(3 - type.unit);
  if (DataType.isTimestamp(type)) return (row) => isoTimestamp(values[row], type.unit, Boolean(type.timezone));
  if (DataType.isDecimal(type))
    return (row) => scaledText(values.subarray(row * stride, (row + 1) * stride), type.scale);
  if (DataType.isDictionary(type)) {
    const entries = data.dictionary === undefined ? [] : columnValues(data.dictionary);
    return (row) => entries[Number(values[row])];
  }
  if (DataType.isStruct(type)) return rowReader(type.children, children);
  if (DataType.isMap(type)) {
    const readers = children[0].children.map(cellReader);
    return listReader(data, (item) => readers.map((read) => read(item)));
  }
  if (children.length === 1 && !DataType.isUnion(type)) return listReader(data, cellReader(children[0]));
  const vector = new Vector([data]);
  return DataType.isInterval(type) ? (row) => [...vector.get(row)] : (row) => vector.get(row);
}

function cellReader(data: Data): (row: number) => Value {
  const read = presentReader(data);
  return data.nullCount === 0 ? read : (row) => (data.getValid(row) ? read(row) : null);
}

/** @internal */
export function columnValues(column: Vector): Value[] {
  return column.data.flatMap((data) => {
    const read = cellReader(data);
    return Array.from({ length: data.length }, (_, row) => read(row));
  });
}

/** @internal */
export function objectsFromArrow({ schema, batches }: Pick<ArrowTable, "schema" | "batches">): Row[] {
  return batches.flatMap(({ data }) => {
    const read = rowReader(schema.fields, data.children);
    return Array.from({ length: data.length }, (_, row) => read(row));
  });
}
