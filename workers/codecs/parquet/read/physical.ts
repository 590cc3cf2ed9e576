/** From values as Parquet stores them to the type that their annotation gives them. */
import { isUtf8 } from "node:buffer";
import type { BytesDictionary } from "../../../columns/bytes-dictionary.js";
import { writeWords } from "../../../columns/cells.js";
import {
  allocateColumn,
  arrayTypeOf,
  bytesPerRow,
  type Column,
  isNullAt,
  lanesOf,
  wordsOf,
} from "../../../columns/column.js";
import { bytesOf } from "../../../columns/memory.js";
import { type DataType, isNested, NANOS_PER_UNIT, type TimeUnit, typeName } from "../../../columns/types.js";
import { doesNotFit } from "./cast.js";
import { viewOf } from "./pages.js";

const JULIAN_DAY_OF_1970 = 2_440_588;
const NANOS_PER_DAY = 86_400_000_000_000n;

function isBytes({ kind }: DataType): boolean {
  return kind === "string" || kind === "binary";
}

/** Whether the physical values are those of the type, bit for bit. */
export function isStoredAs(physical: DataType, type: DataType): boolean {
  if (type.kind === "decimal" || type.kind === "null" || isNested(type) || isNested(physical)) return false;
  return isBytes(physical) === isBytes(type) && bytesPerRow(physical) === bytesPerRow(type);
}

/** Refuses entries, from `first` on, that are not text. */
export function requireText({ bytes, offsets, size }: BytesDictionary, first: number): void {
  let isText = isUtf8(bytes.subarray(offsets[first], offsets[size]));
  // The whole may be valid although a character is cut between two entries.
  for (let code = first; isText && code < size; code++) isText = (bytes[offsets[code]] & 0xc0) !== 0x80;
  if (!isText) throw new Error("some of its text is not UTF-8");
}

/** Big-endian two's complement, of any length, to little-endian words. */
function decimalsFromBytes(column: Column, target: Column): void {
  const { bytes, offsets } = column.dictionary as BytesDictionary;
  const [codes, out, width] = [column.values as Int32Array, bytesOf(target.values), bytesPerRow(target.type)];
  for (let row = 0; row < column.length; row++) {
    if (isNullAt(column, row)) continue;
    const start = offsets[codes[row]];
    const end = offsets[codes[row] + 1];
    const padding = end > start && bytes[start] >= 0x80 ? 0xff : 0;
    for (let at = 0; at < width; at++) out[row * width + at] = end - at > start ? bytes[end - at - 1] : padding;
    let fits = (out[(row + 1) * width - 1] ^ padding) < 0x80;
    for (let at = start; at < end - width; at++) fits &&= bytes[at] === padding;
    if (!fits) throw doesNotFit(`A value of ${end - start} bytes`, target.type);
  }
}

function decimalsFromIntegers(column: Column, target: Column): void {
  const [words, width, lanes] = [wordsOf(column), column.values.BYTES_PER_ELEMENT / 4, lanesOf(target.type)];
  const out = target.values as Int32Array;
  for (let row = 0; row < column.length; row++) {
    if (width > lanes) writeWords(out, row * lanes, lanes, column.values[row] as bigint);
    const sign = words[(row + 1) * width - 1] >> 31;
    for (let lane = 0; lane < lanes; lane++) out[row * lanes + lane] = lane < width ? words[row * width + lane] : sign;
  }
}

/** Nanoseconds of the day, and then the Julian day. Spark lets both wrap, and so does storing the sum. */
function timestampsFromInt96(column: Column, target: Column, unit: TimeUnit): void {
  const { bytes, offsets } = column.dictionary as BytesDictionary;
  const [view, codes, out] = [viewOf(bytes), column.values as Int32Array, target.values as BigInt64Array];
  const perUnit = NANOS_PER_UNIT[unit];
  for (let row = 0; row < column.length; row++) {
    if (isNullAt(column, row)) continue;
    const days = BigInt(view.getInt32(offsets[codes[row]] + 8, true) - JULIAN_DAY_OF_1970);
    const count = days * (NANOS_PER_DAY / perUnit) + view.getBigInt64(offsets[codes[row]], true) / perUnit;
    out[row] = count;
    if (unit === "ns" && out[row] !== count) throw doesNotFit(`A time ${days} days from 1970`, target.type);
  }
}

function nestedFromPhysical(column: Column, type: DataType): Column {
  const { dictionary } = column;
  if (type.kind === "list" && dictionary?.kind === "list")
    return { ...column, type, dictionary: { ...dictionary, items: fromPhysical(dictionary.items, type.item.type) } };
  if (type.kind !== "struct" || dictionary?.kind !== "struct" || dictionary.children.length !== type.fields.length)
    throw new Error(`its values are not the ${typeName(type)} that its schema says`);
  const children = dictionary.children.map((child, at) => fromPhysical(child, type.fields[at].type));
  return { ...column, type, dictionary: { ...dictionary, children } };
}

export function fromPhysical(column: Column, type: DataType): Column {
  const { type: physical, length, values } = column;
  if (type.kind === "null") return allocateColumn(type, length);
  if (isNested(type) || isNested(physical)) return nestedFromPhysical(column, type);
  if (isStoredAs(physical, type)) {
    if (type.kind === "string") requireText(column.dictionary as BytesDictionary, 0);
    return { ...column, type, values: new (arrayTypeOf(type))(values.buffer, values.byteOffset, length) };
  }
  const target = { ...allocateColumn(type, length), validity: column.validity };
  if (type.kind === "decimal") (isBytes(physical) ? decimalsFromBytes : decimalsFromIntegers)(column, target);
  else if (type.kind === "timestamp" && isBytes(physical)) timestampsFromInt96(column, target, type.unit);
  else if (physical.kind !== "int32" || isBytes(type))
    throw new Error(`${physical.kind} values are marked ${type.kind}`);
  else if (target.values.BYTES_PER_ELEMENT < 4) (target.values as Int8Array).set(values as Int32Array);
  else for (let row = 0; row < length; row++) target.values[row] = BigInt(values[row]);
  return target;
}
