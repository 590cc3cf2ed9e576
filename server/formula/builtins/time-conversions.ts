import { invalid } from "../../../errors/transept-error.js";
import { type DataType, INSTANT, STRING } from "../../../workers/columns/types.js";
import * as runtime from "../../../workers/formula/runtime.js";
import { cast } from "../conversions.js";
import { calling, constant, guarded, retyped } from "../nodes.js";
import { ownZone } from "../time-arithmetic.js";
import { LOCAL_DATE_TIME, LOCAL_TIME } from "../type-names.js";
import type { Typed } from "../typed.js";
import { always, type Build, type Builtin, calls, checked, type Family } from "./builtin.js";
import { dateOfTimestamp } from "./time-fields.js";
import { NANOS_IN } from "./time-units.js";

const EPOCH_UNITS = [
  ["Nanos", "", ""],
  ["Micros", "", ""],
  ["Millis", "|.toEpochMilli", "|Instant.ofEpochMilli"],
  ["Seconds", "|.getEpochSecond|.toEpochSecond", "|Instant.ofEpochSecond"],
] as const;
const DAY = `${runtime.NANOS_PER_DAY}n`;
const UTC = constant(STRING, "UTC");

const fitted = calling(runtime.requireStorableTime);
const dayStart = (days: string): string => `${calling(runtime.intToLong)(days)} * ${DAY}`;

/** The same instant, shown in a zone. */
function inZone(time: Typed, zone: Typed): Typed {
  if (zone.kind !== "constant" || zone.value === null)
    throw invalid(
      "A column of zoned times has one zone. Give a constant, or use toInstant and pass the zone to each function.",
    );
  return retyped(time, { ...time.type, zone: zone.value } as DataType);
}

function instantOfWallClock([local, zone = UTC]: readonly Typed[]): Typed {
  return guarded({ ...local.type, zone: "UTC" } as DataType, [local, zone], calling(runtime.fromWallClock));
}

function wallClock([time, zone = ownZone(time)]: readonly Typed[]): Typed {
  return guarded({ ...time.type, zone: null } as DataType, [time, zone], calling(runtime.toWallClock));
}

const atTime = ([date, time]: readonly Typed[]): Typed =>
  guarded(LOCAL_DATE_TIME, [date, time], (days, nanos) => `${dayStart(days)} + ${nanos}`);
const clock = (args: readonly Typed[]): Typed => guarded(LOCAL_TIME, args, calling(runtime.clockOf));
const dateText = (date: Typed): Typed => guarded(STRING, [date], calling(runtime.dateText));
const today: Build = ([zone = UTC], _, site) => dateOfTimestamp([site.clock(), zone]);

export const TIME_CONVERSIONS: Family = {
  title: "Converting times",
  note: "A zoned time is a timestamp whose column has that zone. The default zone is UTC, whatever the server's is.",
  builtins: [
    [
      "now|Instant.now(): Instant",
      "When the step was made, or on a live table the time of the tick",
      (_args, _result, site) => site.clock(),
    ],
    ["today(zone?: Zone): String", "The date of `now()`, as text", (...call) => dateText(today(...call))],
    ["todayLocalDate|LocalDate.now(zone?: Zone): LocalDate", "The date of `now()`", today],
    ["timeZone(): Zone", "The default zone", always("UTC")],
    ["toLocalDate|.toLocalDate(time: Timestamp, zone?: Zone): LocalDate", "Its date in the zone", dateOfTimestamp],
    [
      "toLocalTime|.toLocalTime(time: Timestamp, zone?: Zone): LocalTime",
      "Its time of day in the zone",
      (args) => guarded(LOCAL_TIME, [wallClock(args)], (nanos) => calling(runtime.floorRemainder)(nanos, DAY)),
    ],
    [
      "toLocalDateTime|.toLocalDateTime(time: Timestamp, zone?: Zone): LocalDateTime",
      "Its date and time in the zone",
      wallClock,
    ],
    [
      "toZonedDateTime|.atZone(time: LocalDateTime, zone: Zone): ZonedDateTime",
      "When the zone's clocks show it",
      (args) => inZone(instantOfWallClock(args), args[1]),
    ],
    [
      "toZonedDateTime|.atZone|.withZoneSameInstant(time: Timestamp, zone: Zone): ZonedDateTime",
      "The same instant, in the zone",
      ([time, zone]) => inZone(time, zone),
    ],
    [
      "toZonedDateTime(date: LocalDate, time: LocalTime, zone: Zone): ZonedDateTime",
      "When the zone's clocks show them",
      (args) => inZone(instantOfWallClock([atTime(args), args[2]]), args[2]),
    ],
    [
      "toInstant|.toInstant(time: LocalDateTime, zone?: Zone): Instant",
      "When the zone's clocks show it",
      instantOfWallClock,
    ],
    ["toInstant|.toInstant(time: Timestamp): Instant", "The same instant, in UTC", ([time]) => cast(time, "Instant")],
    [
      "toInstant(date: LocalDate, time: LocalTime, zone: Zone): Instant",
      "When the zone's clocks show them",
      (args) => instantOfWallClock([atTime(args), args[2]]),
    ],
    [
      "atMidnight|.atStartOfDay(date: LocalDate, zone: Zone): ZonedDateTime",
      "The start of the day in the zone",
      (args) => inZone(guarded(INSTANT, args, calling(runtime.startOfDay)), args[1]),
    ],
    [".atStartOfDay(date: LocalDate): LocalDateTime", "The start of the day", checked(dayStart)],
    [".atTime(date: LocalDate, time: LocalTime): LocalDateTime", "The date with a time", atTime],
    [
      ".atTime(date: LocalDate, hour: integer, minute: integer, second?: integer, nano?: integer): LocalDateTime",
      "The date with a time",
      ([date, ...fields]) => atTime([date, clock(fields)]),
    ],
    ["LocalDate.of(year: integer, month: integer, day: integer): LocalDate", "A date", calls(runtime.dateOf)],
    [
      "LocalTime.of(hour: integer, minute: integer, second?: integer, nano?: integer): LocalTime",
      "A time of day",
      clock,
    ],
    [
      "formatDate(time: Timestamp, zone?: Zone): String",
      "As in `2024-01-31`",
      (args) => dateText(dateOfTimestamp(args)),
    ],
    ["formatDate(date: LocalDate): String", "As in `2024-01-31`", ([date]) => dateText(date)],
    [
      "formatDateTime(time: Timestamp, zone?: Zone): String",
      "As in `2024-01-31T09:30:00.000000000 ET`",
      ([time, zone = ownZone(time)]) => guarded(STRING, [time, zone], calling(runtime.formatDateTime)),
    ],
    ...EPOCH_UNITS.flatMap(([unit, methods, statics]): Builtin[] => [
      [
        `epoch${unit}${methods}(time: Timestamp): long`,
        `The whole ${unit.toLowerCase()} since 1970`,
        checked((nanos) => fitted(calling(runtime.floorDivide)(nanos, `${NANOS_IN[unit]}n`))),
      ],
      [
        `epoch${unit}ToInstant${statics}(count: long): Instant`,
        `So many ${unit.toLowerCase()} after 1970`,
        checked((count) => `${count} * ${NANOS_IN[unit]}n`),
      ],
    ]),
    [
      "epochAutoToInstant(count: long): Instant",
      "A count since 1970, in the unit that its size suggests",
      calls(runtime.guessEpochNanos),
    ],
    ["epochDays|.toEpochDay(date: LocalDate): long", "The days since 1970", calls(runtime.intToLong)],
    [
      "epochDaysToLocalDate|LocalDate.ofEpochDay(days: integer): LocalDate",
      "So many days after 1970",
      calls(runtime.requireDate),
    ],
    ...(["Micros", "Millis", "Seconds"] as const).flatMap((unit): Builtin[] => [
      [
        `nanosTo${unit}(nanos: long): long`,
        `The whole ${unit.toLowerCase()} in them`,
        checked((nanos) => `${nanos} / ${NANOS_IN[unit]}n`),
      ],
      [
        `${unit.toLowerCase()}ToNanos(count: long): long`,
        "The nanoseconds in them",
        checked((count) => fitted(`${count} * ${NANOS_IN[unit]}n`)),
      ],
    ]),
  ],
};
