/** The ways in which a column's text can be read. A column takes the first that fits all its values. */
import { cellFromText } from "../../columns/cell-text.js";
import type { Cell } from "../../columns/cells.js";
import { BOOL, type DataType, FLOAT64, INSTANT, INT32, INT64, isNumeric, STRING } from "../../columns/types.js";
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

export function parserOf(reading: Reading): CellParser {
  const { type, isDeclared } = reading;
  if (isNumeric(type)) return numberParser(reading);
  const order = reading.convention as DateOrder | undefined;
  const parse = (text: string | undefined): Cell | undefined =>
    text === undefined ? undefined : cellFromText(text, type);
  if (type.kind === "date") return (text) => parse(standardDate(text, order));
  if (type.kind !== "timestamp") return parse;
  // In a column declared to be in UTC, a time without an offset is in UTC.
  const mayLackOffset = type.zone === null || (isDeclared && type.zone === "UTC");
  return (text) =>
    parse(
      (type.zone === null ? undefined : standardTimestamp(text, order, true)) ??
        (mayLackOffset ? standardTimestamp(text, order, false) : undefined),
    );
}
