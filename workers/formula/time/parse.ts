/** Times from text. Each `read` gives undefined for text of another form, and each `parse` refuses it. */
import { unreadable } from "../functions/parsing.js";
import { type Period, periodOf } from "./arithmetic.js";
import { NANOS_PER_DAY, NANOS_PER_SECOND } from "./calendar.js";
import { clockOf, dateOf, fromWallClock } from "./fields.js";
import { isZone } from "./zones.js";

const DATE = /^([+-]?\d{4,7})-(\d\d)-(\d\d)$/;
const CLOCK = /^(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?$/;
const DATE_TIME = /^([+-]?\d{4,7}-\d\d-\d\d)(?:[T ](\d[\d:.]{3,17})|T)?/i;
const ZONE = /^(?: ([\w/:+-]{1,64})|(Z|[+-][\d:]{2,8})(?:\[([\w/:+-]{1,64})\])?)$/;
const DURATION =
  /^([+-])?P(?:([+-]?\d{1,19})D)?(?:T(?=.)(?:([+-]?\d{1,19})H)?(?:([+-]?\d{1,19})M)?(?:([+-]?)(\d{1,19})(?:[.,](\d{0,9}))?S)?)?$/i;
const CLOCK_DURATION = /^(-)?PT(-)?(\d{1,9}):(\d\d?)(?::(\d\d?)(?:\.(\d{1,9}))?)?$/i;
const PERIOD = /^([+-])?P(?=.)(?:([+-]?\d+)Y)?(?:([+-]?\d+)M)?(?:([+-]?\d+)W)?(?:([+-]?\d+)D)?$/i;
/** A count since 1970 above this is not taken for seconds, which would be after the year 2264. */
const MOST_SECONDS = 9_309_000_000n;

const nanosOfFraction = (digits = ""): number => Number(digits.padEnd(9, "0"));

export function readDate(text: string): number | undefined {
  const match = DATE.exec(text);
  return match === null ? undefined : dateOf(Number(match[1]), Number(match[2]), Number(match[3]));
}

export function readClock(text: string): bigint | undefined {
  const match = CLOCK.exec(text);
  if (match === null) return undefined;
  return clockOf(Number(match[1]), Number(match[2]), Number(match[3] ?? 0), nanosOfFraction(match[4]));
}

function readDateTime(text: string): { wall: bigint; rest: string } | undefined {
  const match = DATE_TIME.exec(text);
  const clock = match?.[2] === undefined ? 0n : readClock(match[2]);
  if (match === null || clock === undefined) return undefined;
  return { wall: BigInt(readDate(match[1]) as number) * NANOS_PER_DAY + clock, rest: text.slice(match[0].length) };
}

export function readLocalDateTime(text: string): bigint | undefined {
  const read = readDateTime(text);
  return read?.rest === "" ? read.wall : undefined;
}

export function readZoned(text: string): { nanos: bigint; zone: string } | undefined {
  const read = readDateTime(text);
  const match = read && ZONE.exec(read.rest);
  if (!read || !match) return undefined;
  const zone = match[1] ?? match[2];
  return isZone(zone) ? { nanos: fromWallClock(read.wall, zone), zone: match[3] ?? zone } : undefined;
}

/** A count since 1970, in the unit that its size suggests. */
export function guessEpochNanos(count: bigint): bigint {
  let [unit, most] = [NANOS_PER_SECOND, MOST_SECONDS];
  while (unit > 1n && (count > most || count < -most)) [unit, most] = [unit / 1000n, most * 1000n];
  return count * unit;
}

export function readInstant(text: string): bigint | undefined {
  return /^-?\d{1,19}$/.test(text) ? guessEpochNanos(BigInt(text)) : readZoned(text)?.nanos;
}

export function readDuration(text: string): bigint | undefined {
  const clock = CLOCK_DURATION.exec(text);
  if (clock !== null) {
    const seconds = BigInt(clock[3]) * 3600n + BigInt(clock[4]) * 60n + BigInt(clock[5] ?? 0);
    return (clock[1] === clock[2] ? 1n : -1n) * (seconds * NANOS_PER_SECOND + BigInt(nanosOfFraction(clock[6])));
  }
  const match = DURATION.exec(text);
  if (match === null || !/\d/.test(text)) return undefined;
  const [, sign, days = 0, hours = 0, minutes = 0, secondsSign, seconds = 0, fraction] = match;
  const small = BigInt(seconds) * NANOS_PER_SECOND + BigInt(nanosOfFraction(fraction));
  const large = ((BigInt(days) * 24n + BigInt(hours)) * 60n + BigInt(minutes)) * 60n * NANOS_PER_SECOND;
  return (sign === "-" ? -1n : 1n) * (large + (secondsSign === "-" ? -small : small));
}

export function readPeriod(text: string): Period | undefined {
  const match = PERIOD.exec(text);
  if (match === null) return undefined;
  const [years, months, weeks, days] = match.slice(2).map((part) => Number(part ?? 0) * (match[1] === "-" ? -1 : 1));
  return periodOf(years, months, weeks * 7 + days);
}

function required<Read>(read: Read | undefined, text: string, as: string): Read {
  if (read === undefined) throw unreadable(text, as);
  return read;
}

export function parseInstant(text: string): bigint {
  return required(readInstant(text), text, "an instant, such as 2024-01-31T09:30:00 ET or 2024-01-31T14:30:00Z");
}

export function parseLocalDateTime(text: string): bigint {
  return required(readLocalDateTime(text), text, "a date and time without a zone, such as 2024-01-31T09:30:00");
}

export function parseLocalDate(text: string): number {
  return required(readDate(text), text, "a date, such as 2024-01-31");
}

export function parseLocalTime(text: string): bigint {
  return required(readClock(text), text, "a time of day, such as 09:30:00");
}

export function parseDuration(text: string): bigint {
  return required(readDuration(text), text, "a duration, such as PT1h30m or PT01:30:00");
}

export function parsePeriod(text: string): Period {
  return required(readPeriod(text), text, "a period, such as P1Y2M3D");
}
