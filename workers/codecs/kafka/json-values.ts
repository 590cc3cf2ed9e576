/** From JSON's values to a column's type. Nothing is rounded to fit, but for a float. */
import { cellFromText } from "../../columns/cell-text.js";
import type { Cell } from "../../columns/cells.js";
import { bytesPerRow } from "../../columns/column.js";
import { type DataType, isFloat, isInteger, isNumeric, NANOS_PER_UNIT, typeName } from "../../columns/types.js";
import { guessEpochNanos, readZoned } from "../../formula/time/parse.js";
import { type CellParser, parserOf } from "../csv/readings.js";
import type { ColumnBuilder } from "./column-builder.js";
import { Malformed } from "./payload.js";

const NUMBER = /^([+-]?)(\d+)(?:\.(\d*))?(?:e([+-]?\d{1,2}))?$/i;
const MOST_NUMBER_CHARACTERS = 200;
const MOST_SHOWN = 60;

export function isJsonType(type: DataType): boolean {
  return isNumeric(type) || ["string", "bool", "date", "time", "timestamp", "duration"].includes(type.kind);
}

/** A number's sign and whole part, and its fraction, without an exponent or zeros at the end. */
function plainParts(text: string): [whole: string, fraction: string] | undefined {
  const [, sign, whole, fraction = "", exponent = "0"] =
    (text.length <= MOST_NUMBER_CHARACTERS && NUMBER.exec(text)) || [];
  if (whole === undefined) return undefined;
  const point = whole.length + Number(exponent);
  const digits = "0".repeat(Math.max(0, 1 - point)) + (whole + fraction).padEnd(point, "0");
  const cut = Math.max(1, point);
  return [sign + digits.slice(0, cut), digits.slice(cut).replace(/0+$/, "")];
}

/** A number is a count since 1970, in the unit that its size suggests. */
function timestampParser(type: DataType & { kind: "timestamp" }): CellParser {
  const standard = parserOf({ type, isDeclared: true });
  const perUnit = NANOS_PER_UNIT[type.unit];
  const inUnit = (nanos: bigint | undefined): Cell | undefined =>
    nanos !== undefined && nanos % perUnit === 0n && BigInt.asIntN(64, nanos / perUnit) === nanos / perUnit
      ? nanos / perUnit
      : undefined;
  const zoned = (text: string): Cell | undefined => {
    try {
      return type.zone === null ? undefined : inUnit(readZoned(text)?.nanos);
    } catch {
      return undefined;
    }
  };
  return (text) => {
    const parts = plainParts(text);
    if (parts === undefined) return standard(text) ?? zoned(text);
    const [whole, fraction] = [BigInt(parts[0]), parts[1]];
    const unit = whole === 0n ? NANOS_PER_UNIT.s : guessEpochNanos(whole) / whole;
    return inUnit((BigInt(parts[0] + fraction) * unit) / 10n ** BigInt(fraction.length));
  };
}

function parserFor(type: DataType): CellParser {
  if (type.kind === "timestamp") return timestampParser(type);
  if (type.kind === "bool") return (text) => (text === "0" || text === "1" ? text === "1" : cellFromText(text, type));
  if (!isNumeric(type)) return (text) => cellFromText(text, type);
  if (!isFloat(type)) return (text) => cellFromText(plainParts(text)?.filter(Boolean).join(".") ?? text, type);
  return (text) => {
    const value = cellFromText(text, type);
    const held = type.kind === "float32" ? Math.fround(value as number) : value;
    return Number.isFinite(held) || !/\d/.test(text) ? value : undefined;
  };
}

/** A column that a JSON field is read into. */
export class JsonColumn {
  readonly builder: ColumnBuilder;
  readonly field: string;
  readonly isString: boolean;
  readonly isFloat: boolean;
  /** The whole numbers that it takes as they are, which for most types are none. */
  readonly least: number = 1;
  readonly most: number = 0;
  readonly #parse: CellParser;

  constructor(builder: ColumnBuilder, field: string) {
    const { type } = builder;
    this.builder = builder;
    this.field = field;
    this.isString = type.kind === "string";
    this.isFloat = isFloat(type);
    this.#parse = parserFor(type);
    if (!isInteger(type)) return;
    const count = 2 ** (8 * bytesPerRow(type));
    this.least = type.kind.startsWith("u") ? 0 : -count / 2;
    this.most = this.least + count - 1;
  }

  /** A string's contents, or any other value as it is written. */
  setText(row: number, text: string): void {
    const trimmed = this.isString ? text : text.trim();
    const cell = this.isString ? text : trimmed === "" ? null : this.#parse(trimmed);
    if (cell === undefined) {
      const shown = JSON.stringify(text.length > MOST_SHOWN ? `${text.slice(0, MOST_SHOWN)}…` : text);
      throw new Malformed(`${typeName(this.builder.type)} cannot hold ${shown}`, this.field);
    }
    this.builder.setCell(row, cell);
  }
}
