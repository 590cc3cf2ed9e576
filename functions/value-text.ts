/** The values that JavaScript has no exact type for, as the text in which users get them. */

const SECONDS_PER_DAY = 86_400n;
const DAYS_PER_400_YEARS = 146_097;

function divideDown(count: bigint, divisor: bigint): [quotient: bigint, remainder: bigint] {
  const remainder = ((count % divisor) + divisor) % divisor;
  return [(count - remainder) / divisor, remainder];
}

/** The calendar repeats every 400 years, which brings any day within the range of a Date. */
export function isoDate(days: number): string {
  const cycles = Math.floor(days / DAYS_PER_400_YEARS);
  const text = new Date((days - cycles * DAYS_PER_400_YEARS) * 86_400_000).toISOString();
  const year = Number(text.slice(0, 4)) + cycles * 400;
  return `${year < 0 ? "-" : year > 9999 ? "+" : ""}${String(Math.abs(year)).padStart(4, "0")}${text.slice(4, 10)}`;
}

/** Arrow numbers its units from seconds, at 0, to nanoseconds, at 3. */
export function isoTime(count: bigint, unit: number): string {
  const [seconds, fraction] = divideDown(count, 1000n ** BigInt(unit));
  const digits = `.${String(fraction).padStart(unit * 3, "0")}`.replace(/(\.0|\.?(000)+)$/, "");
  return new Date(Number(seconds) * 1000).toISOString().slice(11, 19) + digits;
}

export function isoTimestamp(count: bigint, unit: number, isZoned: boolean): string {
  const [days, rest] = divideDown(count, SECONDS_PER_DAY * 1000n ** BigInt(unit));
  return `${isoDate(Number(days))}T${isoTime(rest, unit)}${isZoned ? "Z" : ""}`;
}

export function decimalText(unscaled: bigint, scale: number): string {
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}
