/** Partition values to and from the names of `key=value` directories, by Hive's conventions. */
import { unescape as percentDecode } from "node:querystring";
import { cellFromText, hasOffset } from "../../../workers/columns/cell-text.js";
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
} from "../../../workers/columns/types.js";
import { clockText, dateTimeText, javaText } from "../../../workers/formula/java-text.js";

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

/** Text that a number would not give back, such as `007`, `+1` and `-0`, stays text. */
const PLAIN_INTEGER = /^(0|-?[1-9]\d*)$/;
const PLAIN_FRACTION = /^(-?(0|[1-9]\d*)(?=[.e])(\.\d+)?(e[+-]?\d+)?)$/i;

function isPlainFloat(text: string): boolean {
  if (PLAIN_INTEGER.test(text)) return Number.isSafeInteger(Number(text));
  return PLAIN_FRACTION.test(text) && Number.isFinite(Number(text));
}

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
    values.every((text) => isPlain(text) && cellFromText(text, type) !== undefined),
  );
  return values.length > 0 && fitting !== undefined ? fitting[0] : STRING;
}
