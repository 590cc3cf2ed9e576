/** What a filter asks of a row, as plain data, and whether rows of which only the bounds are known can meet it. */
import { type Cell, readCell } from "../columns/cells.js";
import type { Column } from "../columns/column.js";
import { type DataType, isFloat, isInteger, isNumeric, NANOS_PER_UNIT } from "../columns/types.js";

/** Null is below every value and equal to itself. NaN fails every inequality, and may or may not be `in` a list. */
export type Condition = { readonly test: "and" | "or"; readonly of: readonly Condition[] } | Comparison;

export interface Comparison {
  readonly test: "<" | "<=" | ">" | ">=" | "in" | "notIn";
  readonly column: string;
  /** The literals, which need not have the column's type. An inequality has one. */
  readonly values: Column;
}

/** Every row meets it. It stands for a part of a filter that is not a plain comparison. */
export const ALWAYS: Condition = { test: "and", of: [] };

/** What some rows of a column may hold. */
export interface Bounds {
  readonly type: DataType;
  readonly mayBeNull: boolean;
  readonly isAllNull: boolean;
  /** No value lies outside, NaN apart. Text goes by its UTF-8 bytes, and may be given as those. */
  readonly range?: readonly [least: Cell, most: Cell];
}

export function boundsOfValue(type: DataType, value: Cell): Bounds {
  return { type, mayBeNull: value === null, isAllNull: value === null, range: [value, value] };
}

export function columnsOf(condition: Condition): string[] {
  return "of" in condition ? condition.of.flatMap(columnsOf) : [condition.column];
}

/** The condition under other names. A comparison of a column that has none is dropped, which only weakens it. */
export function renameColumns(condition: Condition, names: ReadonlyMap<string, string>): Condition {
  if ("of" in condition) return { ...condition, of: condition.of.map((part) => renameColumns(part, names)) };
  const column = names.get(condition.column);
  return column === undefined ? ALWAYS : { ...condition, column };
}

const UNKNOWN = Number.NaN;
/** Numbers of unlike types may be rounded before a filter compares them, at worst to a float32. */
const ROUNDING = 2 ** -22;
/** From this byte on, UTF-8 and UTF-16 put characters in different orders. */
const FIRST_SWAPPED_BYTE = 0xee;

function exactOrder(a: number | bigint, b: number | bigint): number {
  return a < b ? -1 : a > b ? 1 : a <= b ? 0 : UNKNOWN;
}

function numberOrder(a: Cell, typeA: DataType, b: Cell, typeB: DataType): number {
  if ((isInteger(typeA) && isInteger(typeB)) || (isFloat(typeA) && isFloat(typeB)))
    return exactOrder(a as number, b as number);
  const asDouble = (cell: Cell, type: DataType): number =>
    Number(cell) / (type.kind === "decimal" ? 10 ** type.scale : 1);
  const [x, y] = [asDouble(a, typeA), asDouble(b, typeB)];
  return Math.abs(x - y) > Math.abs(y) * ROUNDING ? Math.sign(x - y) : UNKNOWN;
}

/** The sign of `bound - literal`, or NaN, which fails every test, where a filter might see it otherwise. */
function order(bound: Cell, type: DataType, literal: Cell, literalType: DataType, isInequality: boolean): number {
  if (isNumeric(type) && isNumeric(literalType)) return numberOrder(bound, type, literal, literalType);
  if (type.kind !== literalType.kind) return UNKNOWN;
  if (type.kind === "bool" || type.kind === "date") return Number(bound) - Number(literal);
  if (type.kind === "string") {
    const bytes = Buffer.from(literal as string);
    if (isInequality && bytes.some((byte) => byte >= FIRST_SWAPPED_BYTE)) return UNKNOWN;
    return Buffer.compare(typeof bound === "string" ? Buffer.from(bound) : (bound as Uint8Array), bytes);
  }
  if (type.kind === "interval" || !("unit" in type)) return UNKNOWN;
  const { unit } = literalType as typeof type;
  return exactOrder((bound as bigint) * NANOS_PER_UNIT[type.unit], (literal as bigint) * NANOS_PER_UNIT[unit]);
}

function mayCompare({ test, values }: Comparison, literals: readonly Cell[], bounds: Bounds): boolean {
  const hasNull = literals.includes(null);
  const keepsNull = { "<": !hasNull, "<=": true, ">": false, ">=": hasNull, in: hasNull, notIn: !hasNull }[test];
  if (bounds.mayBeNull && keepsNull) return true;
  if (bounds.isAllNull) return false;
  const isInequality = test !== "in" && test !== "notIn";
  const against = (end: 0 | 1, literal: Cell): number => {
    if (literal === null) return 1;
    return bounds.range === undefined
      ? UNKNOWN
      : order(bounds.range[end], bounds.type, literal, values.type, isInequality);
  };
  switch (test) {
    case "<":
      return !(against(0, literals[0]) >= 0);
    case "<=":
      return !(against(0, literals[0]) > 0);
    case ">":
      return !(against(1, literals[0]) <= 0);
    case ">=":
      return !(against(1, literals[0]) < 0);
    case "in":
      return literals.some((literal) => !(against(0, literal) > 0 || against(1, literal) < 0));
    case "notIn":
      // A NaN may hide between equal bounds.
      return (
        isFloat(bounds.type) || !literals.some((literal) => against(0, literal) === 0 && against(1, literal) === 0)
      );
  }
}

/** Says false only where no row within the bounds meets the condition. A column without bounds may hold anything. */
export type Matcher = (boundsOf: (column: string) => Bounds | undefined) => boolean;

export function matcherOf(condition: Condition): Matcher {
  if ("of" in condition) {
    const parts = condition.of.map(matcherOf);
    return condition.test === "and"
      ? (boundsOf) => parts.every((part) => part(boundsOf))
      : (boundsOf) => parts.some((part) => part(boundsOf));
  }
  const literals = Array.from({ length: condition.values.length }, (_, row) => readCell(condition.values, row));
  return (boundsOf) => {
    const bounds = boundsOf(condition.column);
    return bounds === undefined || mayCompare(condition, literals, bounds);
  };
}
