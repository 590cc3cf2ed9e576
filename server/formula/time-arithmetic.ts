/** The operators on times. An integer counts nanoseconds. */
import { type DataType, INT64, isInteger, NANOS_PER_UNIT, STRING, typeName } from "../../workers/columns/types.js";
import * as runtime from "../../workers/formula/runtime.js";
import { convert } from "./conversions.js";
import { calling, constant, guarded } from "./nodes.js";
import type { Arithmetic } from "./syntax.js";
import { DATE, DURATION, LOCAL_TIME, PERIOD } from "./type-names.js";
import type { Typed } from "./typed.js";

export function isPeriod(type: DataType): boolean {
  return typeName(type) === typeName(PERIOD);
}

export function isAmount(type: DataType): boolean {
  return isInteger(type) || type.kind === "duration";
}

export function asNanos(amount: Typed): Typed {
  return amount.type.kind === "duration" ? amount : convert(amount, INT64);
}

/** The zone whose clocks a timestamp is read by. One without a zone is read as it stands. */
export function ownZone({ type }: Typed): Typed {
  return constant(STRING, (type.kind === "timestamp" && type.zone) || "UTC");
}

/** The type of a time moved by some amounts. A coarse unit reaches further than nanoseconds, so it stays if it can. */
export function movedType(type: DataType, amounts: readonly Typed[]): DataType {
  if (!runtime.hasTimeUnit(type)) return type;
  const unit = NANOS_PER_UNIT[type.unit];
  const isWhole = (amount: Typed): boolean =>
    (amount.kind === "constant" && ((amount.value as bigint | null) ?? 0n) % unit === 0n) ||
    (amount.type.kind === "duration" && NANOS_PER_UNIT[amount.type.unit] >= unit);
  return amounts.every(isWhole) ? type : ({ ...type, unit: "ns" } as DataType);
}

function moved(operator: "+" | "-", time: Typed, by: Typed): Typed | undefined {
  const { type } = time;
  const sign = `${operator}1`;
  if (isPeriod(by.type)) {
    if (type.kind === "date")
      return guarded(DATE, [time, by], (days, period) => calling(runtime.addPeriodToDate)(days, period, sign));
    if (type.kind !== "timestamp") return undefined;
    return guarded(type, [time, by, ownZone(time)], (nanos, period, zone) =>
      calling(runtime.addPeriod)(nanos, period, sign, zone),
    );
  }
  if (!runtime.hasTimeUnit(type) || !(isAmount(by.type) || by.type.kind === "null")) return undefined;
  const args = [time, asNanos(by)];
  if (type.kind === "time")
    return guarded(LOCAL_TIME, args, (a, b) =>
      calling(runtime.floorRemainder)(`${a} ${operator} ${b}`, `${runtime.NANOS_PER_DAY}n`),
    );
  return guarded(movedType(type, [args[1]]), args, (a, b) => `${a} ${operator} ${b}`);
}

export function timeArithmetic(operator: Arithmetic, left: Typed, right: Typed): Typed | undefined {
  const [a, b] = [left.type.kind, right.type.kind];
  if (operator === "+") return moved("+", left, right) ?? moved("+", right, left);
  if (operator === "-" && a === b && (a === "timestamp" || a === "time"))
    return guarded(INT64, [left, right], (x, y) => calling(runtime.requireStorableTime)(`${x} - ${y}`));
  if (operator === "-") return moved("-", left, right);
  if (operator === "*" && ((a === "duration" && isInteger(right.type)) || (b === "duration" && isInteger(left.type))))
    return guarded(DURATION, [asNanos(left), asNanos(right)], (x, y) => `${x} * ${y}`);
  if (operator === "/" && a === "duration" && isInteger(right.type))
    return guarded(DURATION, [left, asNanos(right)], (x, y) => `${x} / ${calling(runtime.requireDivisor)(y)}`);
  return undefined;
}
