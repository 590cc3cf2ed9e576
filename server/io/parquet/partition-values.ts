/** Partition values to and from the names of `key=value` directories, by Hive's conventions. */
import { unescape as percentDecode } from "node:querystring";
import type { Cell } from "../../../workers/columns/cells.js";
import {
  BOOL,
  type DataType,
  FLOAT64,
  INSTANT,
  INT32,
  INT64,
  isNested,
  NANOS_PER_UNIT,
  STRING,
  type TimeUnit,
} from "../../../workers/columns/types.js";
import { clockText, dateText, dateTimeText, javaText } from "../../../workers/formula/java-text.js";
import { daysFromCivil, NANOS_PER_DAY, NANOS_PER_SECOND } from "../../../workers/formula/time/calendar.js";

const NULL_TEXT = "__HIVE_DEFAULT_PARTITION__";

/** Leaves only what is safe in a name on every file system, and in a URL. */
function percentEncode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]|\.$/g, escapeFirst);
}

function escapeFirst(text: string): string {
  return `%${text.charCodeAt(0).toString(16).toUpperCase()}${text.slice(1)}`;
}

export function canPartitionBy(type: DataType): boolean {
  return !isNested(type) && !["binary", "interval", "duration"].includes(type.kind);
}

/** Times always show their seconds, without which other readers take them for text. */
function valueText(type: DataType, cell: Cell): string {
  if (type.kind === "time") return clockText((cell as bigint) * NANOS_PER_UNIT[type.unit], true);
  if (type.kind === "timestamp" && type.zone === null)
    return dateTimeText((cell as bigint) * NANOS_PER_UNIT[type.unit], true);
  return javaText(type, cell);
}

/** One name, whatever the key and value hold. */
export function partitionDirectory(key: string, type: DataType, cell: Cell): string {
  const text = cell === null ? NULL_TEXT : percentEncode(valueText(type, cell));
  // A leading dot would hide the directory.
  const name = percentEncode(key).replace(/^\./, escapeFirst);
  return `${name}=${cell === NULL_TEXT ? escapeFirst(text) : text}`;
}

/** The key and the value's text, if the name has that form. A `%` that starts no escape stands for itself. */
export function parsePartitionDirectory(name: string): { key: string; text: string | null } | undefined {
  const equals = name.indexOf("=");
  if (equals < 1) return undefined;
  const decode = (text: string): string => text.replace(/(%[0-9a-f]{2})+/gi, (escapes) => percentDecode(escapes));
  const text = name.slice(equals + 1);
  return { key: decode(name.slice(0, equals)), text: text === NULL_TEXT ? null : decode(text) };
}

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

function inUnit(nanos: bigint | undefined, unit: TimeUnit): bigint | undefined {
  if (nanos === undefined || nanos % NANOS_PER_UNIT[unit] !== 0n) return undefined;
  const count = nanos / NANOS_PER_UNIT[unit];
  return BigInt.asIntN(64, count) === count ? count : undefined;
}

/** The value of the type that a directory's text stands for, or undefined if there is none. */
export function partitionCell(text: string | null, type: DataType): Cell | undefined {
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
    default:
      return /^u?int\d/.test(type.kind) ? parseInteger(text, type.kind) : undefined;
  }
}

/** Text that a number would not give back, such as `007`, `+1` and `-0`, stays text. */
const PLAIN_INTEGER = /^(0|-?[1-9]\d*)$/;
const PLAIN_FRACTION = /^(-?(0|[1-9]\d*)(?=[.e])(\.\d+)?(e[+-]?\d+)?)$/i;

function isPlainFloat(text: string): boolean {
  if (PLAIN_INTEGER.test(text)) return Number.isSafeInteger(Number(text));
  return PLAIN_FRACTION.test(text) && Number.isFinite(Number(text));
}

const hasOffset = (text: string): boolean => TIMESTAMP.exec(text)?.[3] !== undefined;

const CANDIDATES: readonly (readonly [DataType, (text: string) => boolean])[] = [
  [BOOL, () => true],
  [INT32, (text) => PLAIN_INTEGER.test(text)],
  [INT64, (text) => PLAIN_INTEGER.test(text)],
  [FLOAT64, isPlainFloat],
  [{ kind: "date" }, () => true],
  [INSTANT, hasOffset],
  [{ kind: "timestamp", unit: "us", zone: "UTC" }, hasOffset],
  [{ kind: "timestamp", unit: "ns", zone: null }, (text) => !hasOffset(text)],
  [{ kind: "timestamp", unit: "us", zone: null }, (text) => !hasOffset(text)],
];

/** The type of a key that nothing declares: the first that fits all its values. */
export function inferPartitionType(texts: Iterable<string | null>): DataType {
  const values = [...new Set(texts)].filter((text): text is string => text !== null && text !== "");
  const fitting = CANDIDATES.find(([type, isPlain]) =>
    values.every((text) => isPlain(text) && partitionCell(text, type) !== undefined),
  );
  return values.length > 0 && fitting !== undefined ? fitting[0] : STRING;
}
