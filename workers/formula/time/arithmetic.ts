/** Moving through the calendar. */
import { invalid } from "../../../errors/transept-error.js";
import { civilFromDays, daysFromCivil, floorDivide, NANOS_PER_DAY } from "./calendar.js";
import { fromWallClock, lengthOfMonth, requireDate, toWallClock } from "./fields.js";

/** Arrow's interval: months, days, and the two halves of some nanoseconds. */
export type Period = readonly [months: number, days: number, low: number, high: number];

export function periodOf(years: number, months: number, days: number): Period {
  const allMonths = years * 12 + months;
  if ((allMonths | 0) !== allMonths || (days | 0) !== days)
    throw invalid(`A period of ${allMonths} months and ${days} days is too long. Keep each within 32 bits.`);
  return [allMonths | 0, days | 0, 0, 0];
}

/** A day that the new month lacks becomes its last. */
function addMonths(days: number, months: number): number {
  const { year, month, day } = civilFromDays(days);
  const count = year * 12 + month - 1 + months;
  const newYear = Math.floor(count / 12);
  const newMonth = count - newYear * 12 + 1;
  return requireDate(daysFromCivil(newYear, newMonth, Math.min(day, lengthOfMonth(newYear, newMonth))));
}

export function addPeriodToDate(days: number, [months, moreDays]: Period, sign: number): number {
  return requireDate((months === 0 ? days : addMonths(days, sign * months)) + sign * moreDays);
}

/** Keeps the time on the zone's clocks. */
export function addPeriod(nanos: bigint, period: Period, sign: number, zone: string): bigint {
  const wall = toWallClock(nanos, zone);
  const days = Number(floorDivide(wall, NANOS_PER_DAY));
  const shift = BigInt(addPeriodToDate(days, period, sign) - days) * NANOS_PER_DAY;
  const moved = shift === 0n ? nanos : fromWallClock(wall + shift, zone);
  return moved + BigInt(sign) * ((BigInt(period[3]) << 32n) | BigInt(period[2] >>> 0));
}
