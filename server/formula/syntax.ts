/** A query string as it was written, before any name or type is known. */
import { type ErrorCode, TranseptError } from "../../errors/transept-error.js";
import type { DataType } from "../../workers/columns/types.js";
import type { Value } from "../../workers/formula/values.js";

export type Comparison = "==" | "!=" | "<" | "<=" | ">" | ">=";
export type Arithmetic = "+" | "-" | "*" | "/" | "%" | "&" | "|" | "^";
export type BinaryOperator = Comparison | Arithmetic | "&&" | "||";
export type UnaryOperator = "-" | "+" | "!" | "~";

/** `at` is where an error's caret points. */
export type Syntax = { readonly at: number } & (
  | { readonly kind: "literal"; readonly type: DataType; readonly value: Value }
  /** Text in single quotes: a character, a time or a zone. */
  | { readonly kind: "quoted"; readonly text: string }
  /** An exact name was written with `col`, and can only be a column's. */
  | { readonly kind: "name"; readonly name: string; readonly isExact: boolean }
  | { readonly kind: "unary"; readonly operator: UnaryOperator; readonly operand: Syntax }
  | { readonly kind: "binary"; readonly operator: BinaryOperator; readonly left: Syntax; readonly right: Syntax }
  | { readonly kind: "conditional"; readonly test: Syntax; readonly yes: Syntax; readonly no: Syntax }
  | { readonly kind: "cast"; readonly to: string; readonly isArray: boolean; readonly operand: Syntax }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Syntax[] }
  /** Without `args` it is a field rather than a method. */
  | { readonly kind: "member"; readonly target: Syntax; readonly name: string; readonly args?: readonly Syntax[] }
  | { readonly kind: "index"; readonly target: Syntax; readonly index: Syntax }
  | { readonly kind: "array"; readonly of: string; readonly items: readonly Syntax[] }
  | {
      readonly kind: "match";
      readonly target: Syntax;
      readonly test: "in" | "includesAny" | "includesAll";
      readonly ignoresCase: boolean;
      readonly isNegated: boolean;
      readonly values: readonly Syntax[];
    }
);

export type SyntaxOf<Kind extends Syntax["kind"]> = Extract<Syntax, { kind: Kind }>;

export function partsOf(syntax: Syntax): readonly Syntax[] {
  switch (syntax.kind) {
    case "unary":
    case "cast":
      return [syntax.operand];
    case "binary":
      return [syntax.left, syntax.right];
    case "conditional":
      return [syntax.test, syntax.yes, syntax.no];
    case "call":
      return syntax.args;
    case "member":
      return [syntax.target, ...(syntax.args ?? [])];
    case "index":
      return [syntax.target, syntax.index];
    case "array":
      return syntax.items;
    case "match":
      return [syntax.target, ...syntax.values];
    default:
      return [];
  }
}

/** The names in `a.b.c`, or none where it is anything but names and dots. */
export function dottedPath(syntax: Syntax): string[] {
  if (syntax.kind === "name") return syntax.isExact ? [] : [syntax.name];
  if (syntax.kind !== "member" || syntax.args !== undefined) return [];
  const path = dottedPath(syntax.target);
  return path.length === 0 ? [] : [...path, syntax.name];
}

const SHOWN_EACH_SIDE = 60;

/** The text on one line, cut short around a place, and where that place then is. */
export function excerpt(text: string, at = 0): { line: string; column: number } {
  const start = Math.max(0, at - SHOWN_EACH_SIDE);
  const end = start + 2 * SHOWN_EACH_SIDE;
  const line = `${start > 0 ? "…" : ""}${text.slice(start, end)}${end < text.length ? "…" : ""}`;
  return { line: line.replace(/[\s\p{Cc}]/gu, " "), column: at - start + Number(start > 0) };
}

/** An error that shows its place in a query string. */
export function errorAt(
  text: string,
  at: number,
  message: string,
  code: ErrorCode = "INVALID_ARGUMENT",
): TranseptError {
  const { line, column } = excerpt(text, at);
  return new TranseptError(code, `${message}\n  ${line}\n  ${" ".repeat(column)}^`);
}
