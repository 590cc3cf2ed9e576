/** Values as a formula's loop holds them. */
import { invalid, TranseptError } from "../../errors/transept-error.js";
import type { BytesDictionary } from "../columns/bytes-dictionary.js";
import { type Cell, readCell } from "../columns/cells.js";
import { type Column, childTypesOf, isNullAt, type ListDictionary } from "../columns/column.js";
import { type DataType, NANOS_PER_UNIT, type TimeUnit } from "../columns/types.js";
import { javaText } from "./java-text.js";
import { floorDivide } from "./time/calendar.js";
import { zonedText } from "./time/format.js";

/** As a `Cell`, but that times are nanoseconds whatever their unit, and that a list need not be an array. */
export type Value = null | boolean | number | bigint | string | Uint8Array | Vector;

/** An array is one, and so is a window on a column. */
export interface Vector<Item = Value> {
  readonly length: number;
  /** Only for an index from 0 up to the length. */
  at(index: number): Item | undefined;
}

/** A vector that a formula builds lives on a thread's heap, outside the memory budget. */
const MOST_ITEMS = 1 << 24;

export function requireVectorLength(length: number): number {
  if (length <= MOST_ITEMS) return length;
  throw new TranseptError(
    "RESOURCE_EXHAUSTED",
    `A vector of ${length} items is past the limit of ${MOST_ITEMS}. Compute on the rows before grouping them.`,
  );
}

export class Window implements Vector {
  readonly length: number;
  readonly #read: (index: number) => Value;
  readonly #start: number;

  constructor(read: (index: number) => Value, start: number, length: number) {
    this.#read = read;
    this.#start = start;
    this.length = length;
  }

  at(index: number): Value {
    return this.#read(this.#start + index);
  }
}

export function itemsOf<Item>(vector: Vector<Item>): Item[] {
  const items = new Array<Item>(requireVectorLength(vector.length));
  for (let index = 0; index < items.length; index++) items[index] = vector.at(index) as Item;
  return items;
}

export function hasTimeUnit(type: DataType): type is DataType & { readonly unit: TimeUnit } {
  return type.kind === "timestamp" || type.kind === "time" || type.kind === "duration";
}

export function valueFromCell(type: DataType, cell: Cell): Value {
  if (cell === null) return null;
  if (hasTimeUnit(type)) return (cell as bigint) * NANOS_PER_UNIT[type.unit];
  if (type.kind === "list") return (cell as Cell[]).map((item) => valueFromCell(type.item.type, item));
  if (type.kind !== "struct" && type.kind !== "union") return cell;
  return childTypesOf(type).map((child, at) => valueFromCell(child, (cell as Cell[])[at]));
}

export function requireStorableTime(count: bigint): bigint {
  if (BigInt.asIntN(64, count) === count) return count;
  throw invalid(
    "A time does not fit in 64 bits, which hold the years 1678 to 2261 in nanoseconds. Filter out the rows beyond.",
  );
}

export function cellFromValue(type: DataType, value: Value): Cell {
  if (value === null) return null;
  if (hasTimeUnit(type)) return requireStorableTime(floorDivide(value as bigint, NANOS_PER_UNIT[type.unit]));
  if (type.kind === "list") return itemsOf(value as Vector).map((item) => cellFromValue(type.item.type, item));
  if (type.kind !== "struct" && type.kind !== "union") return value as Cell;
  return childTypesOf(type).map((child, at) => cellFromValue(child, (value as Value[])[at]));
}

export function valueText(type: DataType, value: Value): string {
  if (value !== null && type.kind === "timestamp" && type.zone !== null && type.zone !== "UTC")
    return zonedText(value as bigint, type.zone);
  if (hasTimeUnit(type)) return javaText({ ...type, unit: "ns" } as DataType, value as bigint | null);
  return javaText(type, cellFromValue(type, value));
}

/** As `entryText`, for many entries: making a `Buffer` for each would take longer than decoding it. */
export function textReader({ bytes, offsets }: BytesDictionary): (code: number) => string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return (code) => buffer.toString("utf8", offsets[code], offsets[code + 1]);
}

/** Reads a column's rows. A list comes as a window on its items, so that one item or its length costs little. */
export function valueReader(column: Column): (row: number) => Value {
  const { type, values, validity, dictionary } = column;
  if (type.kind === "list") {
    const { offsets, items } = dictionary as ListDictionary;
    const readItem = valueReader(items);
    return (row) => {
      const code = values[row] as number;
      return isNullAt(column, row) ? null : new Window(readItem, offsets[code], offsets[code + 1] - offsets[code]);
    };
  }
  if (type.kind === "string") {
    const readText = textReader(dictionary as BytesDictionary);
    return (row) => (isNullAt(column, row) ? null : readText(values[row] as number));
  }
  if (/^(u?int|float)\d/.test(type.kind))
    return validity === null ? (row) => values[row] : (row) => (validity[row] === 0 ? null : values[row]);
  return (row) => valueFromCell(type, readCell(column, row));
}
