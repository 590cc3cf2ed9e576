/** Java's `String.format`, for the conversions of numbers and text. */
import { invalid } from "../../../errors/transept-error.js";
import { bytesPerRow } from "../../columns/column.js";
import { type DataType, isFloat, isInteger, typeName } from "../../columns/types.js";
import { decimalText, padded } from "../java-text.js";
import { type Value, valueText } from "../values.js";
import { requireTextLength } from "./strings.js";

const SPECIFIER = /%(?:([1-9]\d{0,2})\$)?([-+ 0,(]{0,6})(\d{1,4})?(?:\.(\d{1,3}))?(.?)/gs;

/** A number's size as `digits` times ten to the `-scale`. A double has the digits that it prints with. */
interface Digits {
  readonly digits: bigint;
  readonly scale: number;
}

function digitsOf(type: DataType, value: number | bigint): Digits {
  if (type.kind === "decimal") return { digits: BigInt(value < 0 ? -value : value), scale: type.scale };
  const [mantissa, exponent] = Math.abs(Number(value)).toExponential().split("e");
  const digits = mantissa.replace(".", "");
  return { digits: BigInt(digits), scale: digits.length - 1 - Number(exponent) };
}

/** The digits at another scale, with halves rounded up. */
function rescaled({ digits, scale }: Digits, to: number): bigint {
  if (to >= scale) return digits * 10n ** BigInt(to - scale);
  const unit = 10n ** BigInt(scale - to);
  return (digits + unit / 2n) / unit;
}

function scientific(size: Digits, precision: number): string {
  let exponent = size.digits === 0n ? 0 : String(size.digits).length - 1 - size.scale;
  if (String(rescaled(size, precision - exponent)).length > precision + 1) exponent++;
  const mantissa = decimalText(rescaled(size, precision - exponent), precision);
  return `${mantissa}e${exponent < 0 ? "-" : "+"}${padded(Math.abs(exponent))}`;
}

function signed(size: string, isNegative: boolean, flags: string, width: number): string {
  const grouped = flags.includes(",") ? size.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString("en-US")) : size;
  const plus = flags.includes("+") ? "+" : flags.includes(" ") ? " " : "";
  const [before, after] = isNegative ? (flags.includes("(") ? "()" : ["-", ""]) : [plus, ""];
  return before + grouped.padStart(flags.includes("0") ? width - before.length - after.length : 0, "0") + after;
}

function convert(
  letter: string,
  type: DataType,
  value: Value,
  flags: string,
  width: number,
  precision?: number,
): string {
  if (letter === "b") return String(value !== null && value !== false);
  if (letter === "s" || value === null) return valueText(type, value).slice(0, letter === "s" ? precision : undefined);
  if (letter === "c" && type.kind === "string") return value as string;
  if (isInteger(type)) {
    const whole = BigInt(value as number | bigint);
    if (letter === "c") return String.fromCharCode(Number(whole));
    if (letter === "d") return signed(String(whole < 0n ? -whole : whole), whole < 0n, flags, width);
    if (letter === "x" || letter === "o")
      return signed(
        BigInt.asUintN(bytesPerRow(type) * 8, whole).toString(letter === "x" ? 16 : 8),
        false,
        flags,
        width,
      );
  }
  if ((letter === "f" || letter === "e") && (isFloat(type) || type.kind === "decimal")) {
    if (isFloat(type) && !Number.isFinite(value)) return String(value);
    const [size, places] = [digitsOf(type, value as number | bigint), precision ?? 6];
    const text = letter === "f" ? decimalText(rescaled(size, places), places) : scientific(size, places);
    return signed(text, (value as number) < 0 || Object.is(value, -0), flags, width);
  }
  throw invalid(
    `"%${letter}" cannot format a value of type ${typeName(type)}. ` +
      "Use %d, %x or %o for an integer, %f or %e for a float, and %s for anything.",
  );
}

export function formatText(format: string, types: readonly DataType[], values: readonly Value[]): string {
  let next = 0;
  let length = 0;
  return format.replace(SPECIFIER, (_, place?: string, flags = "", width = "0", precision?: string, letter = "") => {
    if (letter === "%" || letter === "n") return letter === "n" ? "\n" : "%";
    const at = place === undefined ? next++ : Number(place) - 1;
    if (at >= values.length)
      throw invalid(
        `The format asks for value ${at + 1} of ${values.length}. Give more, or write %% for a percent sign.`,
      );
    const lower = letter.toLowerCase();
    const text = convert(lower, types[at], values[at], flags, Number(width), precision ? Number(precision) : undefined);
    const cased = lower === letter ? text : text.toUpperCase();
    length = requireTextLength(length + cased.length);
    return flags.includes("-") ? cased.padEnd(Number(width)) : cased.padStart(Number(width));
  });
}
