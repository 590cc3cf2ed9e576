/** The inverse of `typeName`: how every table definition names its columns' types. */
import { suggest } from "../../errors/suggest.js";
import { invalid } from "../../errors/transept-error.js";
import { type DataType, type Field, INSTANT, listOf, type TimeUnit } from "./types.js";

const PLAIN_KINDS = [
  ...(["string", "bool", "int32", "int64", "float64", "float32", "date", "binary"] as const),
  ...(["int8", "int16", "uint8", "uint16", "uint32", "uint64", "null"] as const),
];
const EXAMPLES = ["timestamp", "decimal(18,2)", "list<int32>", "timestamp[us]", "time[ns]", "duration[ns]"];
const MOST_DIGITS = { 32: 9, 64: 18, 128: 38, 256: 76 };
const MOST_DEPTH = 32;

function decimalType(name: string): DataType | undefined {
  const [, width = "128", precision, scale] = /^decimal(32|64|128|256)?\((\d+), *(-?\d{1,3})\)$/.exec(name) ?? [];
  if (precision === undefined) return undefined;
  const bits = Number(width) as keyof typeof MOST_DIGITS;
  if (Number(precision) < 1 || Number(precision) > MOST_DIGITS[bits])
    throw invalid(`The type ${name} has too many digits, or none. Give it from 1 to ${MOST_DIGITS[bits]}.`);
  return { kind: "decimal", precision: Number(precision), scale: Number(scale), bits };
}

function timeType(name: string): DataType | undefined {
  const [, kind, unit, zone] = /^(timestamp|time|duration)\[(s|ms|us|ns)(?:, *([^\]]+))?\]$/.exec(name) ?? [];
  if (kind === "time" || kind === "duration") return zone ? undefined : { kind, unit: unit as TimeUnit };
  if (kind === undefined) return undefined;
  try {
    if (zone !== undefined && !/^(UTC|[+-]\d\d:\d\d)$/.test(zone)) new Intl.DateTimeFormat("en", { timeZone: zone });
  } catch {
    throw invalid(`${JSON.stringify(zone)} is not a time zone. Name one such as UTC or Europe/Paris.`);
  }
  return { kind: "timestamp", unit: unit as TimeUnit, zone: zone ?? null };
}

/** Splits at the commas that no bracket encloses. */
function members(text: string): string[] {
  const found = [""];
  let depth = 0;
  for (const character of text) {
    depth += Number("<([".includes(character)) - Number(">)]".includes(character));
    if (character === "," && depth === 0) found.push("");
    else found[found.length - 1] += character;
  }
  return found;
}

function nestedType(name: string, depth: number): DataType | undefined {
  const [, kind, inside] = /^(list|struct)<(.+)>$/s.exec(name) ?? [];
  if (kind === undefined) return undefined;
  if (depth === MOST_DEPTH) throw invalid(`A type is nested more than ${MOST_DEPTH} deep. Use a flatter one.`);
  if (kind === "list") return listOf(parseTypeName(inside, depth + 1));
  const pairs = members(inside).map((member) => /^([^:]+):(.+)$/s.exec(member));
  if (!pairs.every((pair) => pair !== null)) return undefined;
  const fields = pairs.map(([, field, type]): Field => ({ name: field.trim(), type: parseTypeName(type, depth + 1) }));
  return { kind: "struct", fields };
}

/** Plain `timestamp` is an instant: nanoseconds in UTC. */
export function parseTypeName(text: string, depth = 0): DataType {
  const name = text.trim();
  const kind = PLAIN_KINDS.find((plain) => plain === name);
  if (kind !== undefined) return { kind };
  if (name === "timestamp") return INSTANT;
  const unit = (["yearMonth", "dayTime", "monthDayNano"] as const).find((each) => name === `interval[${each}]`);
  if (unit !== undefined) return { kind: "interval", unit };
  const type = decimalType(name) ?? timeType(name) ?? nestedType(name, depth);
  if (type !== undefined) return type;
  const known = [...PLAIN_KINDS.slice(0, 8), ...EXAMPLES, ...PLAIN_KINDS.slice(8)];
  throw invalid(`There is no type ${JSON.stringify(name)}. ${suggest(name, known)}`);
}
