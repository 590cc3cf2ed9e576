/** The ways in which a column's text can be read. A column takes the first that fits all its values. */
import { cellFromText } from "../../columns/cell-text.js";
import type { Cell } from "../../columns/cells.js";
import { BOOL, type DataType, FLOAT64, INSTANT, INT32, INT64, isNumeric, STRING } from "../../columns/types.js";
import { NANOS_PER_DAY } from "../../formula/time/calendar.js";
import {
  type DateOrder,
  type DecimalMark,
  keepsDigits,
  standardDate,
  standardNumber,
  standardTimestamp,
} from "./spellings.js";

/** A choice that a file does not declare, and on which the meaning of `1,234` or `03/04/2025` depends. */
export type Convention = DecimalMark | DateOrder;

export const RIVALS: Readonly<Record<Convention, Convention>> = { ".": ",", ",": ".", DMY: "MDY", MDY: "DMY" };

export interface Reading {
  readonly type: DataType;
  readonly convention?: Convention;
  /** The user chose the type, so that `007` may be a number, and a float may be rounded. */
  readonly isDeclared?: boolean;
}

export type CellParser = (text: string) => Cell | undefined;

/** Microseconds are for the years that nanoseconds do not reach. */
const CALENDAR_TYPES: readonly DataType[] = [
  { kind: "date" },
  INSTANT,
  { kind: "timestamp", unit: "ns", zone: null },
  { kind: "timestamp", unit: "us", zone: "UTC" },
  { kind: "timestamp", unit: "us", zone: null },
];

function inConventions(types: readonly DataType[], conventions: readonly (Convention | undefined)[]): Reading[] {
  return conventions.flatMap((convention) => types.map((type) => ({ type, convention })));
}

/** The readings to try, for a column of a declared type or of none. */
export function readingsOf(
  declared: DataType | undefined,
  given: { mark?: DecimalMark; order?: DateOrder },
): Reading[] {
  const marks = given.mark === undefined ? ([".", ","] as const) : [given.mark];
  const orders = given.order === undefined ? ([undefined, "DMY", "MDY"] as const) : [given.order];
  if (declared !== undefined) {
    const isCalendar = declared.kind === "date" || declared.kind === "timestamp";
    const conventions = isNumeric(declared) ? marks : isCalendar ? orders : [undefined];
    return inConventions([declared], conventions).map((reading) => ({ ...reading, isDeclared: true }));
  }
  return [
    ...inConventions([BOOL, INT32, INT64], [undefined]),
    ...inConventions([INT32, INT64, FLOAT64], marks),
    ...inConventions(CALENDAR_TYPES, orders),
    { type: { kind: "time", unit: "ns" } },
    { type: STRING },
  ];
}

/** A leading zero or plus sign belongs to a code or a telephone number, and a number would lose it. */
const PLAIN_INTEGER = /^(?:0|-?[1-9]\d*)$/;
const PLAIN_FLOAT = /^(?:(?:-|\+(?=\d*\.))?(?:(?:0|[1-9]\d*)(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?|nan|[+-]?inf(?:inity)?)$/i;

function plainInt32(text: string): Cell | undefined {
  const value = Number(text);
  return (value | 0) === value && PLAIN_INTEGER.test(text) ? value : undefined;
}

function plainInt64(text: string): Cell | undefined {
  return text.length <= 20 && PLAIN_INTEGER.test(text) ? cellFromText(text, INT64) : undefined;
}

function plainFloat(text: string): Cell | undefined {
  if (text.length > 400 || !PLAIN_FLOAT.test(text)) return undefined;
  const value = Number(text);
  if (Number.isNaN(value)) return cellFromText(text, FLOAT64);
  // A long id that happens to be a double is an id all the same.
  if (text.length > 15 && PLAIN_INTEGER.test(text) && !Number.isSafeInteger(value)) return undefined;
  return keepsDigits(text, value) ? value : undefined;
}

function numberParser({ type, convention, isDeclared }: Reading): CellParser {
  const inferred = type.kind === "int32" ? plainInt32 : type.kind === "int64" ? plainInt64 : plainFloat;
  const parse: CellParser = isDeclared ? (text) => cellFromText(text, type) : inferred;
  if (convention === undefined) return parse;
  const respelt: CellParser = (text) => {
    const standard = standardNumber(text, convention as DecimalMark);
    return standard === undefined ? undefined : parse(standard);
  };
  return convention === "." ? (text) => parse(text) ?? respelt(text) : respelt;
}

/** A column has few distinct dates, so each is parsed once. */
function remembering(parse: CellParser): CellParser {
  const known = new Map<string, Cell | undefined>();
  return (text) => {
    if (!known.has(text)) known.set(text, parse(text));
    return known.get(text);
  };
}

const LAST_WHOLE_DAY = 2n ** 63n - NANOS_PER_DAY;
const ISO_TIMESTAMP = /^\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?Z?$/;

/** For nanoseconds in the commonest spelling, the general parser is needed only for each day's midnight. */
function withIsoShortcut(parse: CellParser): CellParser {
  const midnightOf = remembering((day) => parse(`${day.slice(0, 10)}T00:00:00${day.slice(10)}`));
  return (text) => {
    const zone = text.endsWith("Z") ? "Z" : "";
    const midnight = ISO_TIMESTAMP.test(text) ? midnightOf(text.slice(0, 10) + zone) : undefined;
    if (typeof midnight !== "bigint" || midnight > LAST_WHOLE_DAY) return parse(text);
    const twoDigits = (at: number): number => text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 48 * 11;
    const fraction = text[19] === "." ? Number(text.slice(20, text.length - zone.length).padEnd(9, "0")) : 0;
    return midnight + BigInt((twoDigits(11) * 3600 + twoDigits(14) * 60 + twoDigits(17)) * 1e9 + fraction);
  };
}

export function parserOf(reading: Reading): CellParser {
  const { type, isDeclared } = reading;
  if (isNumeric(type)) return numberParser(reading);
  const order = reading.convention as DateOrder | undefined;
  const parse = (text: string | undefined): Cell | undefined =>
    text === undefined ? undefined : cellFromText(text, type);
  if (type.kind === "date") return remembering((text) => parse(standardDate(text, order)));
  if (type.kind !== "timestamp") return parse;
  // In a column declared to be in UTC, a time without an offset is in UTC.
  const mayLackOffset = type.zone === null || (isDeclared && type.zone === "UTC");
  const general: CellParser = (text) =>
    parse(
      (type.zone === null ? undefined : standardTimestamp(text, order, true)) ??
        (mayLackOffset ? standardTimestamp(text, order, false) : undefined),
    );
  return type.unit === "ns" ? withIsoShortcut(general) : general;
}
