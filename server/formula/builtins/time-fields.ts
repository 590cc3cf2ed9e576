import { INT32 } from "../../../workers/columns/types.js";
import * as runtime from "../../../workers/formula/runtime.js";
import { calling, guarded, type Source } from "../nodes.js";
import { ownZone } from "../time-arithmetic.js";
import { DATE } from "../type-names.js";
import type { Typed } from "../typed.js";
import { type Builtin, calls, checked, type Family } from "./builtin.js";

/** A timestamp's date, in the zone given or else in its own. */
export function dateOfTimestamp([time, zone = ownZone(time)]: readonly Typed[]): Typed {
  return guarded(DATE, [time, zone], (...args) => calling(runtime.requireDate)(calling(runtime.wallDay)(...args)));
}

function dateField(names: string, result: string, description: string, source: Source): Builtin[] {
  return [
    [
      `${names}(time: Timestamp, zone?: Zone): ${result}`,
      description,
      (args, type) => guarded(type, [dateOfTimestamp(args)], source),
    ],
    [`${names}(date: LocalDate, zone?: Zone): ${result}`, description, ([date], type) => guarded(type, [date], source)],
  ];
}

/** `source` reads the field from the seconds of the day. */
function clockField(names: string, description: string, source: Source): Builtin[] {
  const ofSeconds = (seconds: Typed): Typed => guarded(INT32, [seconds], source);
  const ofTimestamp = ([time, zone = ownZone(time), ...rest]: readonly Typed[]): Typed =>
    ofSeconds(guarded(INT32, [time, zone, ...rest], calling(runtime.secondOfDay)));
  return [
    [`${names}(time: Timestamp, zone?: Zone, byClock?: boolean): int`, description, ofTimestamp],
    [
      `${names}(time: LocalTime): int`,
      description,
      (args) => ofSeconds(guarded(INT32, args, calling(runtime.epochSecond))),
    ],
  ];
}

function fraction(names: string, description: string, nanosEach: number): Builtin[] {
  const nanos = (time: string): string => calling(runtime.floorRemainder)(time, `${runtime.NANOS_PER_SECOND}n`);
  const build = checked((time) => `(${calling(runtime.longToInt)(nanos(time))} / ${nanosEach}) | 0`);
  return [
    [`${names}(time: Timestamp, zone?: Zone): int`, description, build],
    [`${names}(time: LocalTime): int`, description, build],
  ];
}

const civil = calling(runtime.civilFromDays);

export const TIME_FIELDS: Family = {
  title: "Fields of times",
  note:
    "Without a zone argument, a timestamp is read in its column's zone, or as it stands if that has none. With " +
    "`byClock` false, a field counts the time that has passed since midnight, which differs on the day that clocks change.",
  builtins: [
    ...dateField("year|.getYear", "int", "The year", (days) => `${civil(days)}.year`),
    ...dateField("monthOfYear|.getMonthValue", "int", "The month, from 1", (days) => `${civil(days)}.month`),
    ...dateField(".getMonth", "String", "The month, as in `JANUARY`", calling(runtime.monthName)),
    ...dateField("dayOfMonth|.getDayOfMonth", "int", "The day of the month, from 1", (days) => `${civil(days)}.day`),
    ...dateField("dayOfYear|.getDayOfYear", "int", "The day of the year, from 1", calling(runtime.dayOfYear)),
    ...dateField("dayOfWeekValue", "int", "The day of the week, from 1 for Monday", calling(runtime.dayOfWeek)),
    ...dateField("dayOfWeek|.getDayOfWeek", "String", "The day of the week, as in `MONDAY`", calling(runtime.dayName)),
    [".getValue(name: String): int", "The number of a day of the week or of a month", calls(runtime.numberOfName)],
    ...clockField("hourOfDay|.getHour", "The hour", (seconds) => `(${seconds} / 3600) | 0`),
    ...clockField("minuteOfDay", "The minutes since midnight", (seconds) => `(${seconds} / 60) | 0`),
    ...clockField("secondOfDay|.toSecondOfDay", "The seconds since midnight", (seconds) => seconds),
    ...clockField("minuteOfHour|.getMinute", "The minute, from 0 to 59", (seconds) => `((${seconds} / 60) | 0) % 60`),
    ...clockField("secondOfMinute|.getSecond", "The second, from 0 to 59", (seconds) => `${seconds} % 60`),
    ...fraction("millisOfSecond", "The milliseconds into the second", 1e6),
    ...fraction("microsOfSecond", "The microseconds into the second", 1e3),
    ...fraction("nanosOfSecond|.getNano", "The nanoseconds into the second", 1),
  ],
};
