/** Tables in the notation of the conformance cases, to and from Arrow, without the client's own conversions. */
import * as arrow from "apache-arrow";
import type { Table } from "transept";
import { expect } from "vitest";

export interface PlainTable {
  schema: [name: string, type: string][];
  rows: unknown[][];
  unordered?: boolean;
}

const NUMBER_TYPES = {
  int8: [new arrow.Int8(), Int8Array],
  int16: [new arrow.Int16(), Int16Array],
  int32: [new arrow.Int32(), Int32Array],
  int64: [new arrow.Int64(), BigInt64Array],
  uint8: [new arrow.Uint8(), Uint8Array],
  uint16: [new arrow.Uint16(), Uint16Array],
  uint32: [new arrow.Uint32(), Uint32Array],
  uint64: [new arrow.Uint64(), BigUint64Array],
  float32: [new arrow.Float32(), Float32Array],
  float64: [new arrow.Float64(), Float64Array],
  date: [new arrow.DateDay(), Int32Array],
  timestamp: [new arrow.TimestampNanosecond("UTC"), BigInt64Array],
};
const UNITS = ["s", "ms", "us", "ns"];
const DAY_MILLIS = 86_400_000;

function parseTimestamp(text: string): bigint {
  const [, whole, fraction = ""] = /^(.*?)(?:\.(\d+))?Z$/.exec(text);
  return BigInt(Date.parse(`${whole}Z`)) * 1_000_000n + BigInt(fraction.padEnd(9, "0"));
}

function formatTimestamp(count: bigint, type: arrow.Timestamp): string {
  const perSecond = 1000n ** BigInt(type.unit);
  const fraction = ((count % perSecond) + perSecond) % perSecond;
  const whole = new Date(Number((count - fraction) / perSecond) * 1000).toISOString().replace(".000Z", "");
  const digits = `.${String(fraction).padStart(type.unit * 3, "0")}`.replace(/\.?0*$/, "");
  return `${whole}${digits}${type.timezone ? "Z" : ""}`;
}

function toStored(type: string, value) {
  if (type === "date") return Date.parse(value) / DAY_MILLIS;
  if (type === "timestamp") return parseTimestamp(value);
  return type.endsWith("int64") ? BigInt(value) : Number(value);
}

function toData(type: string, values): arrow.Data {
  const present = values.map((value) => value !== null);
  const common = {
    length: values.length,
    nullBitmap: arrow.util.packBools(present),
    nullCount: present.filter((has) => !has).length,
  };
  const item = /^list<(.*)>$/.exec(type)?.[1];
  if (item !== undefined) {
    const child = toData(
      item,
      values.flatMap((list) => list ?? []),
    );
    const valueOffsets = new Int32Array(values.length + 1);
    for (const [row, list] of values.entries()) valueOffsets[row + 1] = valueOffsets[row] + (list?.length ?? 0);
    return arrow.makeData({
      ...common,
      type: new arrow.List(new arrow.Field("item", child.type, true)),
      valueOffsets,
      child,
    });
  }
  const [, precision, scale] = /^decimal\((\d+),(\d+)\)$/.exec(type) ?? [];
  if (precision !== undefined) {
    const unscaled = values.map((text) => BigInt(text?.replace(".", "") ?? 0));
    const data = new Uint32Array(BigInt64Array.from(unscaled.flatMap((value) => [value, value >> 64n])).buffer);
    return arrow.makeData({ ...common, type: new arrow.Decimal(Number(scale), Number(precision), 128), data });
  }
  if (type === "bool") return arrow.makeData({ ...common, type: new arrow.Bool(), data: arrow.util.packBools(values) });
  if (type === "string") {
    const builder = arrow.makeBuilder({ type: new arrow.Utf8(), nullValues: [null] });
    for (const value of values) builder.append(value);
    return builder.finish().flush();
  }
  const [arrowType, ArrayType] = NUMBER_TYPES[type];
  const zero = ArrayType.name.startsWith("Big") ? 0n : 0;
  return arrow.makeData({
    ...common,
    type: arrowType,
    data: ArrayType.from(values, (value) => (value === null ? zero : toStored(type, value))),
  });
}

export function toArrowTable({ schema, rows }: PlainTable): arrow.Table {
  const children = schema.map(([, type], column) =>
    toData(
      type,
      rows.map((row) => row[column]),
    ),
  );
  const fields = schema.map(([name], column) => new arrow.Field(name, children[column].type, true));
  const data = arrow.makeData({ type: new arrow.Struct(fields), length: rows.length, nullCount: 0, children });
  return new arrow.Table(new arrow.RecordBatch(new arrow.Schema(fields), data));
}

export function plainTypeName(type): string {
  if (arrow.DataType.isDictionary(type)) return plainTypeName(type.dictionary);
  if (arrow.DataType.isList(type)) return `list<${plainTypeName(type.children[0].type)}>`;
  if (arrow.DataType.isDate(type)) return "date";
  if (arrow.DataType.isDecimal(type)) return `decimal(${type.precision},${type.scale})`;
  if (arrow.DataType.isTimestamp(type)) {
    const detail = `${UNITS[type.unit]}${type.timezone ? "" : ",naive"}`;
    return detail === "ns" ? "timestamp" : `timestamp[${detail}]`;
  }
  return /utf8/i.test(String(type)) ? "string" : String(type).toLowerCase();
}

function formatDecimal(words: Uint32Array, scale: number): string {
  const unscaled = BigInt.asIntN(
    words.length * 32,
    words.reduceRight((sum, word) => (sum << 32n) | BigInt(word), 0n),
  );
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`}`;
}

function toPlainValue(value, type) {
  if (value === null) return null;
  if (arrow.DataType.isList(type)) return plainValues(value);
  if (arrow.DataType.isDate(type)) return new Date(value).toISOString().slice(0, -14);
  if (arrow.DataType.isDecimal(type)) return formatDecimal(value, type.scale);
  if (typeof value === "bigint") return value >= -(2n ** 53n) && value <= 2n ** 53n ? Number(value) : String(value);
  return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
}

export function plainValues(vector: arrow.Vector): unknown[] {
  const { type } = vector;
  if (!arrow.DataType.isTimestamp(type)) return Array.from(vector, (value) => toPlainValue(value, type));
  // Arrow's own getter drops nanoseconds.
  return vector.data.flatMap((data) =>
    Array.from({ length: data.length }, (_, row) =>
      data.getValid(row) ? formatTimestamp(data.values[row], type) : null,
    ),
  );
}

export function toPlainTable(table: arrow.Table): PlainTable {
  const columns = table.schema.fields.map((_, index) => plainValues(table.getChildAt(index)));
  return {
    schema: table.schema.fields.map((field) => [field.name, plainTypeName(field.type)]),
    rows: Array.from({ length: table.numRows }, (_, row) => columns.map((column) => column[row])),
  };
}

export async function fetchPlain(table: Table): Promise<PlainTable> {
  return toPlainTable(await table.toArrow());
}

/** The expected value where the actual one is as good, so that a failure shows only the real differences. */
function forgiven(actual, expected, type: string) {
  if (Array.isArray(actual) && Array.isArray(expected))
    return actual.map((item, at) => forgiven(item, expected[at], type));
  if (actual === null || expected === null || expected === undefined) return actual;
  if (type.includes("float")) {
    const tolerance = type.includes("float32") ? 1e-6 : 1e-9;
    return Math.abs(Number(actual) - Number(expected)) <= tolerance * Math.abs(Number(expected)) &&
      Number.isFinite(Number(expected))
      ? expected
      : actual;
  }
  if (/^(list<)*timestamp>*$/.test(type))
    return parseTimestamp(actual) === parseTimestamp(expected) ? expected : actual;
  return type.includes("int") && String(actual) === String(expected) ? expected : actual;
}

function inSomeOrder(rows: unknown[][]): unknown[][] {
  const rounded = (_, value) =>
    typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(6)) : value;
  const keyed = rows.map((row) => ({ row, key: JSON.stringify(row, rounded) }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key))).map(({ row }) => row);
}

/** Names, types, order and values, with floats within rounding and the sign of a zero aside. */
export function expectSameTable(actual: PlainTable, expected: PlainTable): void {
  expect(actual.schema).toEqual(expected.schema);
  const [got, wanted] = [actual.rows, expected.rows].map((rows) => (expected.unordered ? inSomeOrder(rows) : rows));
  const lenient = got.map((row, at) =>
    row.map((value, column) => forgiven(value, wanted[at]?.[column], expected.schema[column][1])),
  );
  // Comparing the text first is far quicker for a large table that matches.
  if (JSON.stringify(lenient) !== JSON.stringify(wanted)) expect(lenient).toEqual(wanted);
}
