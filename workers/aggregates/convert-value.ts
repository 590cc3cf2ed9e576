import { type Cell, columnFromCells, readCell } from "../columns/cells.js";
import type { Column } from "../columns/column.js";
import { type DataType, isFloat, isInteger, NANOS_PER_UNIT, sameType } from "../columns/types.js";

function convertNumber(value: number | bigint, type: DataType): Cell | undefined {
  if (isFloat(type)) return Number(value);
  if (typeof value === "number" && !Number.isFinite(value)) return undefined;
  if (type.kind === "decimal" && type.scale >= 0) {
    const [, whole, fraction = ""] = /^(-?\d+)(?:\.(\d+))?$/.exec(String(value)) ?? [];
    if (whole === undefined || fraction.length > type.scale) return undefined;
    const unscaled = BigInt(whole + fraction.padEnd(type.scale, "0"));
    return (unscaled < 0n ? -unscaled : unscaled) < 10n ** BigInt(type.precision) ? unscaled : undefined;
  }
  if (!isInteger(type) || !Number.isInteger(Number(value))) return undefined;
  return type.kind.endsWith("64") ? BigInt(value) : Number(value);
}

function convertCell(cell: Cell, from: DataType, to: DataType): Cell | undefined {
  if (cell === null || sameType(from, to)) return cell;
  if (isInteger(from) || isFloat(from)) return convertNumber(cell as number | bigint, to);
  if (from.kind !== to.kind || !(from.kind === "timestamp" || from.kind === "duration" || from.kind === "time"))
    return undefined;
  const [nanos, unit] = [(cell as bigint) * NANOS_PER_UNIT[from.unit], NANOS_PER_UNIT[(to as typeof from).unit]];
  return nanos % unit === 0n ? nanos / unit : undefined;
}

/** A caller's value, such as a fill, as one row of a result's type. Undefined where that type cannot hold it. */
export function convertValue(value: Column, type: DataType): Column | undefined {
  const cell = convertCell(readCell(value, 0), value.type, type);
  if (cell === undefined) return undefined;
  const converted = columnFromCells(type, [cell]);
  // A whole number that is out of range has wrapped round.
  const isWhole = !isFloat(type) && (typeof cell === "number" || typeof cell === "bigint");
  return isWhole && readCell(converted, 0) !== cell ? undefined : converted;
}
