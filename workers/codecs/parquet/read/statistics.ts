/** A chunk's statistics as bounds. Writers have got these wrong in many ways, so whatever looks odd is ignored. */
import type { ColumnMetaData, ParquetParsers } from "hyparquet";
import type { Cell } from "../../../columns/cells.js";
import { type DataType, isInteger } from "../../../columns/types.js";
import type { Bounds } from "../../../kernels/conditions.js";

const asStored = <Value>(value: Value): Value => value;

/** Keeps hyparquet from turning bounds into dates and strings, which would round them. */
export const RAW_BOUNDS: Partial<ParquetParsers> = {
  timestampFromMilliseconds: asStored,
  timestampFromMicroseconds: asStored,
  timestampFromNanoseconds: asStored,
  dateFromDays: asStored,
  uuidFromBytes: asStored,
  // A copy, so that a bound does not keep the whole footer in memory.
  stringFromBytes: (bytes) => new Uint8Array(bytes),
};

/** Below this, a decimal that hyparquet has divided by its scale can be multiplied back exactly. */
const MOST_EXACT_DECIMAL = 2 ** 48;

function boundOf(value: unknown, type: DataType): Cell | undefined {
  if (type.kind === "string") return value instanceof Uint8Array ? value : undefined;
  if (type.kind === "bool") return typeof value === "boolean" ? value : undefined;
  if (typeof value !== "number" && typeof value !== "bigint") return undefined;
  if (type.kind !== "decimal") return "unit" in type && Number.isInteger(value) ? BigInt(value) : value;
  const unscaled = typeof value === "bigint" ? Number.NaN : Math.round(value * 10 ** type.scale);
  return Math.abs(unscaled) < MOST_EXACT_DECIMAL ? BigInt(unscaled) : undefined;
}

/** `isScaled` says that a decimal has the older annotation, without which hyparquet leaves its bounds unscaled. */
export function boundsOfChunk(chunk: ColumnMetaData, type: DataType, isScaled: boolean): Bounds | undefined {
  const { statistics, num_values: values } = chunk;
  if (statistics === undefined || chunk.type === "INT96") return undefined;
  // The older pair was compared as signed, whatever the type.
  const isSigned = !chunk.type.endsWith("BYTE_ARRAY") && !(isInteger(type) && type.kind.startsWith("u"));
  const least = boundOf(statistics.min_value ?? (isSigned ? statistics.min : undefined), type);
  const most = boundOf(statistics.max_value ?? (isSigned ? statistics.max : undefined), type);
  const hasBounds = least !== undefined && most !== undefined;
  // NaN fails this too.
  const isInOrder =
    hasBounds &&
    (least instanceof Uint8Array ? Buffer.compare(least, most as Uint8Array) <= 0 : Number(least) <= Number(most));
  const isUsable = isInOrder && (type.kind !== "decimal" || isScaled);
  return {
    type,
    mayBeNull: statistics.null_count !== 0n,
    isAllNull: statistics.null_count === values && (statistics.min_value ?? statistics.min) === undefined,
    range: isUsable ? [least, most] : undefined,
  };
}
