/** Single values from their standard text. Nothing is rounded to fit, but for a float. */
import { dateText } from "../formula/java-text.js";
import { daysFromCivil, NANOS_PER_DAY, NANOS_PER_SECOND } from "../formula/time/calendar.js";
import type { Cell } from "./cells.js";
import { type DataType, NANOS_PER_UNIT, type TimeUnit } from "./types.js";

function parseInteger(text: string, kind: string): Cell | undefined {
  if (!/^[+-]?\d+$/.test(text)) return undefined;
  const [value, bits] = [BigInt(text), Number(kind.replace(/\D+/, ""))];
  if ((kind.startsWith("u") ? BigInt.asUintN(bits, value) : BigInt.asIntN(bits, value)) !== value) return undefined;
  return bits === 64 ? value : Number(value);
}

function parseFloatText(text: string): number | undefined {
  if (/^nan$/i.test(text)) return Number.NaN;
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

function parseDecimal(text: string, precision: number, scale: number): bigint | undefined {
  const [, whole, fraction = ""] = /^([+-]?\d+)(?:\.(\d*))?$/.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const scaled = BigInt(whole + fraction) * 10n ** BigInt(Math.max(0, scale - fraction.length));
  const excess = 10n ** BigInt(Math.max(0, fraction.length - scale));
  const unscaled = scaled / excess;
  return scaled % excess === 0n && String(unscaled).replace("-", "").length <= precision ? unscaled : undefined;
}

function parseDate(text: string): number | undefined {
  const parts = /^([+-]?\d{4,7})-(\d\d)-(\d\d)$/.exec(text);
  const days = parts && daysFromCivil(Number(parts[1]), Number(parts[2]), Number(parts[3]));
  return days !== null && dateText(days) === text ? days : undefined;
}

function parseClock(text: string): bigint | undefined {
  const [, hours, minutes, seconds = "0", fraction = ""] =
    /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?$/.exec(text) ?? [];
  if (hours === undefined) return undefined;
  const whole = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return BigInt(whole) * NANOS_PER_SECOND + BigInt(fraction.padEnd(9, "0"));
}

const TIMESTAMP = /^(.+?)[T ]([\d:.]+)(Z|([+-])(\d\d)(?::?(\d\d))?)?$/;

/** Without an offset, the time is taken as it stands. */
function parseTimestamp(text: string): bigint | undefined {
  const [, date = "", clock = "", , sign, hours = "0", minutes = "0"] = TIMESTAMP.exec(text) ?? [];
  const [days, nanos] = [parseDate(date), parseClock(clock)];
  if (days === undefined || nanos === undefined) return undefined;
  const offset = BigInt((Number(hours) * 60 + Number(minutes)) * (sign === "-" ? -60 : 60)) * NANOS_PER_SECOND;
  return BigInt(days) * NANOS_PER_DAY + nanos - offset;
}

export function hasOffset(timestamp: string): boolean {
  return TIMESTAMP.exec(timestamp)?.[3] !== undefined;
}

/** Nanoseconds, as a count or in ISO 8601's hours, minutes and seconds. */
function parseDuration(text: string): bigint | undefined {
  if (/^-?\d+$/.test(text)) return BigInt(text);
  const parts = /^PT(?=.)(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?\d+(?:\.\d{1,9})?)S)?$/.exec(text);
  if (parts === null) return undefined;
  const [, hours = "0", minutes = "0", seconds = "0"] = parts;
  return (BigInt(hours) * 3600n + BigInt(minutes) * 60n) * NANOS_PER_SECOND + (parseDecimal(seconds, 76, 9) ?? 0n);
}

function inUnit(nanos: bigint | undefined, unit: TimeUnit): bigint | undefined {
  if (nanos === undefined || nanos % NANOS_PER_UNIT[unit] !== 0n) return undefined;
  const count = nanos / NANOS_PER_UNIT[unit];
  return BigInt.asIntN(64, count) === count ? count : undefined;
}

/** The value of the type that the text stands for, or undefined if there is none. Empty text is null, if not a string. */
export function cellFromText(text: string | null, type: DataType): Cell | undefined {
  if (text === null || type.kind === "string") return text;
  if (text === "") return null;
  switch (type.kind) {
    case "bool":
      return /^(true|false)$/i.test(text) ? text.toLowerCase() === "true" : undefined;
    case "float32":
    case "float64":
      return parseFloatText(text);
    case "decimal":
      return parseDecimal(text, type.precision, type.scale);
    case "date":
      return parseDate(text);
    case "time":
      return inUnit(parseClock(text), type.unit);
    case "timestamp":
      return inUnit(parseTimestamp(text), type.unit);
    case "duration":
      return inUnit(parseDuration(text), type.unit);
    case "binary":
      return /^([0-9a-f]{2})*$/i.test(text) ? Buffer.from(text, "hex") : undefined;
    default:
      return /^u?int\d/.test(type.kind) ? parseInteger(text, type.kind) : undefined;
  }
}
