/** From instants (nanoseconds since 1970) to what a zone's calendars and clocks show, and back. */
import { invalid } from "../../../errors/transept-error.js";
import { longToDouble, wholeToLong } from "../functions/numbers.js";
import { civilFromDays, daysFromCivil, NANOS_PER_DAY, NANOS_PER_SECOND, SECONDS_PER_DAY } from "./calendar.js";
import { offsetAt, offsetOfWallClock } from "./zones.js";

const DAY_NAMES = ["MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY"];
const MONTH_NAMES = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER".split(" ");

export function epochSecond(nanos: bigint): number {
  const truncated = longToDouble(nanos / 1_000_000_000n);
  return nanos % 1_000_000_000n < 0n ? truncated - 1 : truncated;
}

/** The zone's date and time, as seconds since the start of its 1970. */
export function wallSecond(nanos: bigint, zone: string): number {
  const second = epochSecond(nanos);
  return second + offsetAt(second, zone);
}

export function wallDay(nanos: bigint, zone: string): number {
  return Math.floor(wallSecond(nanos, zone) / SECONDS_PER_DAY);
}

export function toWallClock(nanos: bigint, zone: string): bigint {
  return nanos + wholeToLong(offsetAt(epochSecond(nanos), zone) * 1e9);
}

export function fromWallClock(wallNanos: bigint, zone: string): bigint {
  return wallNanos - wholeToLong(offsetOfWallClock(epochSecond(wallNanos), zone) * 1e9);
}

export function startOfDay(days: number, zone: string): bigint {
  return fromWallClock(wholeToLong(days) * NANOS_PER_DAY, zone);
}

/** By the clock, or else as the time that has passed since midnight, which differs on the day that clocks change. */
export function secondOfDay(nanos: bigint, zone: string, byClock = true): number {
  const wall = wallSecond(nanos, zone);
  const midnight = Math.floor(wall / SECONDS_PER_DAY) * SECONDS_PER_DAY;
  return (byClock ? wall - midnight : epochSecond(nanos) - midnight + offsetOfWallClock(midnight, zone)) | 0;
}

export function dayOfYear(days: number): number {
  return days - daysFromCivil(civilFromDays(days).year, 1, 1) + 1;
}

export function dayOfWeek(days: number): number {
  return (((days % 7) + 10) % 7) + 1;
}

export function dayName(days: number): string {
  return DAY_NAMES[dayOfWeek(days) - 1];
}

export function monthName(days: number): string {
  return MONTH_NAMES[civilFromDays(days).month - 1];
}

export function numberOfName(name: string): number {
  const number = DAY_NAMES.indexOf(name) + 1 || MONTH_NAMES.indexOf(name) + 1;
  if (number === 0) throw invalid(`${JSON.stringify(name)} is not a day or a month, such as MONDAY or MAY.`);
  return number;
}

export function lengthOfMonth(year: number, month: number): number {
  return month === 12 ? 31 : daysFromCivil(year, month + 1, 1) - daysFromCivil(year, month, 1);
}

export function requireDate(days: number): number {
  if ((days | 0) === days) return days | 0;
  throw invalid(`A date ${days} days from 1970 is out of range. Keep within five million years.`);
}

export function dateOf(year: number, month: number, day: number): number {
  if (!(month >= 1 && month <= 12 && day >= 1 && day <= lengthOfMonth(year, month)))
    throw invalid(`The year ${year} has no day ${day} in month ${month}.`);
  return requireDate(daysFromCivil(year, month, day));
}

export function clockOf(hour: number, minute: number, second = 0, nano = 0): bigint {
  if (Math.min(hour, minute, second, nano) < 0 || hour > 23 || minute > 59 || second > 59 || nano >= 1e9)
    throw invalid(`No clock shows hour ${hour}, minute ${minute}, second ${second} and nanosecond ${nano}.`);
  return BigInt(hour * 3600 + minute * 60 + second) * NANOS_PER_SECOND + BigInt(nano);
}
