/** The Gregorian calendar, extended backwards. A date is its number of days since 1970. */

export const SECONDS_PER_DAY = 86_400;
export const NANOS_PER_SECOND = 1_000_000_000n;
export const NANOS_PER_DAY = 86_400_000_000_000n;

/** The calendar repeats every 400 years. Counting years from March puts each leap day last. */
const DAYS_PER_CYCLE = 146_097;
const DAYS_FROM_MARCH_OF_YEAR_ZERO = 719_468;

export interface CivilDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

/** Division that rounds down, so that a time before 1970 falls in the right day. */
export function floorDivide(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  return dividend % divisor !== 0n && dividend < 0n !== divisor < 0n ? quotient - 1n : quotient;
}

export function floorRemainder(dividend: bigint, divisor: bigint): bigint {
  const remainder = dividend % divisor;
  return remainder !== 0n && remainder < 0n !== divisor < 0n ? remainder + divisor : remainder;
}

function daysBeforeYear(yearOfCycle: number): number {
  return yearOfCycle * 365 + (yearOfCycle >> 2) - ((yearOfCycle / 100) | 0) + ((yearOfCycle / 400) | 0);
}

function daysBeforeMonth(monthsFromMarch: number): number {
  return ((153 * monthsFromMarch + 2) / 5) | 0;
}

export function daysFromCivil(year: number, month: number, day: number): number {
  const marchYear = month > 2 ? year : year - 1;
  const cycle = Math.floor(marchYear / 400);
  const dayOfCycle = daysBeforeYear(marchYear - cycle * 400) + daysBeforeMonth((month + 9) % 12) + day - 1;
  return cycle * DAYS_PER_CYCLE + dayOfCycle - DAYS_FROM_MARCH_OF_YEAR_ZERO;
}

export function civilFromDays(days: number): CivilDate {
  const cycle = Math.floor((days + DAYS_FROM_MARCH_OF_YEAR_ZERO) / DAYS_PER_CYCLE);
  const dayOfCycle = (days + DAYS_FROM_MARCH_OF_YEAR_ZERO - cycle * DAYS_PER_CYCLE) | 0;
  const guess = (dayOfCycle / 365) | 0;
  const yearOfCycle = daysBeforeYear(guess) > dayOfCycle ? guess - 1 : guess;
  const dayOfYear = dayOfCycle - daysBeforeYear(yearOfCycle);
  const monthsFromMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const month = ((monthsFromMarch + 2) % 12) + 1;
  const year = cycle * 400 + yearOfCycle + (month > 2 ? 0 : 1);
  return { year, month, day: dayOfYear - daysBeforeMonth(monthsFromMarch) + 1 };
}
