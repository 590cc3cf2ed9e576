/** From columns of JavaScript values to Arrow. */
import * as arrow from "apache-arrow";
import { suggest } from "../../errors/suggest.js";
import { invalid } from "../../errors/transept-error.js";
import { writeArrowTable } from "../arrow.js";
import type { Connection } from "../connection.js";
import { type ByColumn, columnEntries, definitionMessage, type TableDefinition } from "../definition.js";
import { PlanNode } from "../plan-node.js";
import { uploadStep } from "../upload.js";
import type { Scalar } from "../values.js";

type InputValue = Scalar | undefined | Uint8Array | readonly InputValue[];

/** An array of values, or a typed array. */
export type ColumnValues = readonly InputValue[] | (ArrayBufferView & ArrayLike<number | bigint>);

export interface NewTableOptions {
  /** The types of some columns, whose values may then also be text, such as "2031-03-04" or "19.99". */
  readonly types?: TableDefinition;
}

/** @internal */
export const TYPED_ARRAYS = [
  ...[new arrow.Int8(), new arrow.Int16(), new arrow.Int32(), new arrow.Int64(), new arrow.Float32()],
  ...[new arrow.Uint8(), new arrow.Uint16(), new arrow.Uint32(), new arrow.Uint64(), new arrow.Float64()],
];

function kindOf(value: unknown): string {
  if (Array.isArray(value)) return "array";
  return value instanceof Date ? "Date" : value instanceof Uint8Array ? "Uint8Array" : typeof value;
}

function offsetsOf(items: readonly (ArrayLike<unknown> | null)[]): Int32Array {
  const offsets = new Int32Array(items.length + 1);
  for (const [row, item] of items.entries()) offsets[row + 1] = offsets[row] + (item?.length ?? 0);
  return offsets;
}

/** @internal */
export function joinedBytes(items: readonly (Uint8Array | null)[]): { valueOffsets: Int32Array; data: Uint8Array } {
  const valueOffsets = offsetsOf(items);
  const data = new Uint8Array(valueOffsets[items.length]);
  for (const [row, item] of items.entries()) if (item !== null) data.set(item, valueOffsets[row]);
  return { valueOffsets, data };
}

function int64s(name: string, values: readonly unknown[], convert: (value: never) => bigint): BigInt64Array {
  return BigInt64Array.from(values, (value) => {
    const count = value === null ? 0n : convert(value as never);
    if (BigInt.asIntN(64, count) === count) return count;
    throw invalid(`${value} in column ${JSON.stringify(name)} does not fit in 64 bits. Name its type in \`types\`.`);
  });
}

/** The values in the narrowest type that a literal would have and that holds them all. */
function inferredData(name: string, given: readonly unknown[]): arrow.Data {
  const values = Array.from(given, (value) => value ?? null);
  const present = values.filter((value) => value !== null);
  const { length } = values;
  const nullBitmap = arrow.util.packBools(values.map((value) => value !== null));
  const common = { length, nullBitmap, nullCount: length - present.length };
  const kinds = [...new Set(present.map(kindOf))].sort().join(" and ");
  if (kinds === "") return arrow.makeData({ type: new arrow.Null(), length });
  if (kinds === "number" && present.every((value) => Object.is((value as number) | 0, value)))
    return arrow.makeData({ ...common, type: new arrow.Int32(), data: Int32Array.from(values as number[]) });
  if (present.every((value) => typeof value === "bigint" || (Number.isSafeInteger(value) && !Object.is(value, -0))))
    return arrow.makeData({ ...common, type: new arrow.Int64(), data: int64s(name, values, BigInt) });
  switch (kinds) {
    case "number":
      return arrow.makeData({ ...common, type: new arrow.Float64(), data: Float64Array.from(values as number[]) });
    case "boolean":
      return arrow.makeData({ ...common, type: new arrow.Bool(), data: arrow.util.packBools(values) });
    case "string": {
      const encoder = new TextEncoder();
      const encoded = values.map((text) => (text === null ? null : encoder.encode(text as string)));
      return arrow.makeData({ ...common, type: new arrow.Utf8(), ...joinedBytes(encoded) });
    }
    case "Uint8Array":
      return arrow.makeData({ ...common, type: new arrow.Binary(), ...joinedBytes(values as Uint8Array[]) });
    case "Date": {
      const data = int64s(name, values, (date: Date) => BigInt(validDate(name, date).getTime()) * 1_000_000n);
      return arrow.makeData({ ...common, type: new arrow.TimestampNanosecond("UTC"), data });
    }
    case "array": {
      const child = inferredData(name, present.flat());
      const type = new arrow.List(new arrow.Field("item", child.type, true));
      return arrow.makeData({ ...common, type, valueOffsets: offsetsOf(values as unknown[][]), child });
    }
    default:
      throw invalid(
        `Column ${JSON.stringify(name)} has ${kinds} values, which no one type holds. Convert them, or use fromArrow.`,
      );
  }
}

function validDate(name: string, date: Date): Date {
  if (Number.isNaN(date.getTime())) throw invalid(`Column ${JSON.stringify(name)} has an invalid Date. Use null.`);
  return date;
}

/** A value as exact text, which the server reads as the type. */
function asText(name: string, value: unknown, type: string): unknown {
  if (Array.isArray(value)) return value.map((item) => asText(name, item, type));
  if (value instanceof Date) {
    const text = validDate(name, value).toISOString();
    return type.includes("date") ? text.replace("T00:00:00.000Z", "") : text;
  }
  if (Object.is(value, -0) && type.includes("float")) return "-0";
  if (Number.isInteger(value) && !type.includes("string")) return String(BigInt(value as number));
  return ["number", "bigint", "boolean"].includes(typeof value) ? String(value) : value;
}

function columnData(name: string, values: ColumnValues, type: string | undefined): arrow.Data {
  const stored = TYPED_ARRAYS.find(({ ArrayType }) => values instanceof ArrayType);
  if (stored === undefined && !Array.isArray(values))
    throw invalid(`Column ${JSON.stringify(name)} is not an array or a typed array. Give it one value for each row.`);
  if (stored !== undefined && type === undefined)
    return arrow.makeData({
      type: stored as arrow.Int32,
      length: values.length,
      nullCount: 0,
      data: values as Int32Array,
    });
  const listed = Array.from<unknown>(values);
  return inferredData(name, type === undefined ? listed : listed.map((value) => asText(name, value, type)));
}

/** @internal */
export function newTableNode(connection: Connection, cols: ByColumn<ColumnValues>, options: NewTableOptions): PlanNode {
  const entries = columnEntries(cols);
  const names = entries.map(([name]) => name);
  const columns = definitionMessage(options.types);
  const stray = columns.find(({ name }) => !names.includes(name))?.name;
  if (stray !== undefined)
    throw invalid(`There is a type for ${JSON.stringify(stray)}, but no such column. ${suggest(stray, names)}`);
  const types = new Map(columns.map(({ name, type }) => [name, type]));
  const children = entries.map(([name, values]) => columnData(name, values, types.get(name)));
  const length = children[0]?.length ?? 0;
  const uneven = children.findIndex((child) => child.length !== length);
  if (uneven >= 0) {
    throw invalid(
      `Column ${JSON.stringify(names[uneven])} has ${children[uneven].length} values, and ${JSON.stringify(names[0])} has ${length}. Give every column the same number.`,
    );
  }
  const fields = names.map((name, at) => new arrow.Field(name, children[at].type, true));
  const data = arrow.makeData({ type: new arrow.Struct(fields), length, nullCount: 0, children });
  const ipc = writeArrowTable(new arrow.Table(new arrow.RecordBatch(new arrow.Schema(fields), data)));
  const source = new PlanNode(connection, uploadStep(connection, ipc));
  if (columns.length === 0) return source;
  return new PlanNode(connection, { op: { case: "parseColumns", value: { columns } } }, [source]);
}
