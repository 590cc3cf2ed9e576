/** Numbers and booleans from text, as strictly as Java reads them. */
import { invalid, type TranseptError } from "../../../errors/transept-error.js";

export function unreadable(text: string, as: string): TranseptError {
  const shown = text.length > 80 ? `${text.slice(0, 80)}…` : text;
  return invalid(`${JSON.stringify(shown)} cannot be read as ${as}.`);
}

export function parseWhole(bits: number, text: string, radix = 10): bigint {
  const digits = text.replace(/^[+-]/, "");
  const most = 1n << BigInt(bits - 1);
  let size = 0n;
  let isWhole = digits !== "" && radix >= 2 && radix <= 36;
  for (let at = 0; isWhole && at < digits.length; at++) {
    const digit = Number.parseInt(digits[at], radix);
    isWhole = !Number.isNaN(digit) && size <= most;
    if (isWhole) size = size * BigInt(radix) + BigInt(digit);
  }
  const value = text[0] === "-" ? -size : size;
  if (isWhole && BigInt.asIntN(bits, value) === value) return value;
  throw unreadable(text, `an integer of ${bits} bits${radix === 10 ? "" : ` in base ${radix}`}`);
}

export function parseDouble(text: string): number {
  const match = /^([+-]?(?:NaN|Infinity))$|^([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)[fFdD]?$/.exec(text.trim());
  if (match === null) throw unreadable(text, "a number");
  return Number(match[1] ?? match[2]);
}

export function parseBoolean(text: string): boolean {
  return text.toLowerCase() === "true";
}
