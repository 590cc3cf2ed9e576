/** A cell as text for people to read. */
import { DataType, Precision } from "apache-arrow";
import type { Value } from "./objects.js";

/** @internal A control character in a cell must not command a terminal, or reverse the text around it. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const named = { "\n": "\\n", "\r": "\\r", "\t": "\\t" }[character];
    return named ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

function valueText(value: Value): string {
  if (value instanceof Uint8Array) return Array.from(value, (byte) => byte.toString(16).padStart(2, "0")).join("");
  if (Array.isArray(value)) return `[${value.map(valueText).join(", ")}]`;
  if (typeof value !== "object" || value === null) return String(value);
  const members = Object.entries(value).map(([name, member]) => `${name}: ${valueText(member)}`);
  return `{${members.join(", ")}}`;
}

/** @internal Nothing is lost: a float has the fewest digits that give it back. */
export function cellText(value: Value, type: DataType): string {
  if (typeof value !== "number" || !DataType.isFloat(type) || type.precision === Precision.DOUBLE)
    return valueText(value);
  const shorter = [6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits)));
  return String(shorter.find((candidate) => Math.fround(candidate) === value) ?? value);
}
