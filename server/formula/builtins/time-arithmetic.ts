import * as runtime from "../../../workers/formula/runtime.js";
import { compare } from "../comparisons.js";
import { calling, constant, guarded } from "../nodes.js";
import { arithmetic } from "../operators.js";
import { movedType, ownZone } from "../time-arithmetic.js";
import { DURATION, PERIOD } from "../type-names.js";
import type { Typed } from "../typed.js";
import { type Build, type Builtin, calls, checked, type Family } from "./builtin.js";
import { binSource } from "./numbers.js";
import { dateOfTimestamp } from "./time-fields.js";
import { NANOS_IN, type Unit } from "./time-units.js";

const CLOCK_UNITS: readonly Unit[] = ["Nanos", "Millis", "Seconds", "Minutes", "Hours"];
/** The months and the days in each. */
const CALENDAR_UNITS = { Days: [0, 1], Weeks: [0, 7], Months: [1, 0], Years: [12, 0] };
const DIRECTIONS = [
  ["plus", "+", "later"],
  ["minus", "-", "earlier"],
] as const;

const duration = (count: Typed, unit: Unit): Typed => arithmetic("*", constant(DURATION, NANOS_IN[unit]), count);
const period = (count: Typed, [months, days]: readonly number[]): Typed =>
  guarded(PERIOD, [count], (n) => calling(runtime.periodOf)("0", `${n} * ${months}`, `${n} * ${days}`));
const bin =
  (edge: "lower" | "upper"): Build =>
  (args, result) =>
    guarded(movedType(result, args.slice(1)), args, binSource(edge, true));

function moves([verb, operator, direction]: (typeof DIRECTIONS)[number]): Builtin[] {
  const byAmount: Build = ([time, amount]) => arithmetic(operator, time, amount);
  const described = `\`time ${operator} amount\``;
  return [
    ...["Timestamp", "LocalTime", "Duration"].map(
      (type): Builtin => [`${verb}|.${verb}(time: ${type}, amount: Amount): ${type}`, described, byAmount],
    ),
    ...["Timestamp", "LocalDate"].map(
      (type): Builtin => [`${verb}|.${verb}(time: ${type}, amount: Period): ${type}`, described, byAmount],
    ),
    ...CLOCK_UNITS.map(
      (unit): Builtin => [
        `.${verb}${unit}(time: Clocked, count: long): Clocked`,
        `So many ${unit.toLowerCase()} ${direction}`,
        ([time, count]) => arithmetic(operator, time, duration(count, unit)),
      ],
    ),
    ...Object.entries(CALENDAR_UNITS).map(
      ([unit, size]): Builtin => [
        `.${verb}${unit}(time: Dated, count: integer): Dated`,
        `So many ${unit.toLowerCase()} ${direction} in the calendar`,
        ([time, count]) => arithmetic(operator, time, period(count, size)),
      ],
    ),
  ];
}

function midnight([time, zone = ownZone(time)]: readonly Typed[]): Typed {
  return guarded(time.type, [dateOfTimestamp([time, zone]), zone], calling(runtime.startOfDay));
}

export const TIME_ARITHMETIC: Family = {
  title: "Arithmetic on times",
  note: "A period moves through the calendar of the timestamp's own zone, and keeps the time on its clocks.",
  builtins: [
    ...DIRECTIONS.flatMap(moves),
    [
      "minus(end: Timestamp, start: Timestamp): long",
      "`end - start`, in nanoseconds",
      ([end, start]) => arithmetic("-", end, start),
    ],
    ...(["Nanos", "Micros", "Millis"] as const).map(
      (unit): Builtin => [
        `diff${unit}(start: Timestamp, end: Timestamp): long`,
        `The whole ${unit.toLowerCase()} from start to end`,
        checked((start, end) => calling(runtime.requireStorableTime)(`(${end} - ${start}) / ${NANOS_IN[unit]}n`)),
      ],
    ),
    ...(["Seconds", "Minutes", "Hours", "Days", "Years365", "YearsAvg"] as const).map(
      (unit): Builtin => [
        `diff${unit}(start: Timestamp, end: Timestamp): double`,
        "The time from start to end in that unit",
        checked((start, end) => `Number(${end} - ${start}) / ${NANOS_IN[unit]}`),
      ],
    ),
    [
      "diffDays(start: LocalDate, end: LocalDate): double",
      "The days from start to end",
      checked((start, end) => `${end} - ${start}`),
    ],
    ["isBefore|.isBefore(a: T, b: T): boolean", "`a < b`", ([a, b]) => compare("<", a, b)],
    ["isAfter|.isAfter(a: T, b: T): boolean", "`a > b`", ([a, b]) => compare(">", a, b)],
    [
      "lowerBin(time: Timestamp, width: Amount, offset?: Amount): Timestamp",
      "The start of its bin, counting from 1970 in UTC",
      bin("lower"),
    ],
    [
      "upperBin(time: Timestamp, width: Amount, offset?: Amount): Timestamp",
      "The end of its bin, or the time itself on an edge",
      bin("upper"),
    ],
    ["atMidnight(time: Timestamp, zone?: Zone): Timestamp", "The start of its day in the zone", midnight],
    [
      ".multipliedBy(duration: Duration, factor: long): Duration",
      "`duration * factor`",
      ([a, b]) => arithmetic("*", a, b),
    ],
    [
      ".dividedBy(duration: Duration, divisor: long): Duration",
      "`duration / divisor`",
      ([a, b]) => arithmetic("/", a, b),
    ],
    [
      "Duration.between(start: Timestamp, end: Timestamp): Duration",
      "The time from start to end",
      checked((start, end) => `${end} - ${start}`),
    ],
    ...[...CLOCK_UNITS, "Days" as const].flatMap((unit): Builtin[] => [
      [
        `Duration.of${unit}(count: long): Duration`,
        `So many ${unit.toLowerCase()}`,
        ([count]) => duration(count, unit),
      ],
      [
        `.to${unit}${unit === "Seconds" ? "|.getSeconds" : ""}(duration: Duration): long`,
        `Its whole ${unit.toLowerCase()}`,
        checked((nanos) => calling(runtime.requireStorableTime)(`${nanos} / ${NANOS_IN[unit]}n`)),
      ],
    ]),
    ["Period.of(years: integer, months: integer, days: integer): Period", "A period", calls(runtime.periodOf)],
    ...Object.entries(CALENDAR_UNITS).map(
      ([unit, size]): Builtin => [
        `Period.of${unit}(count: integer): Period`,
        `So many ${unit.toLowerCase()}`,
        ([count]) => period(count, size),
      ],
    ),
  ],
};
