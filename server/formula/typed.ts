/** A checked query string: a tree whose every node has a type, and which reads the table only through inputs. */

import type { DataType } from "../../workers/columns/types.js";
import type { Value } from "../../workers/formula/values.js";
import type { Call } from "./calls/call.js";
import type { Comparison } from "./syntax.js";

/** Something that the engine hands to the loop, a value for each row. A tree has one object for each of its inputs. */
export type Input =
  | { readonly kind: "column"; readonly name: string }
  /** `X_`: a list of all the column's values, the same for each row of a group. */
  | { readonly kind: "whole"; readonly name: string }
  /** `X_[i + offset]`. */
  | { readonly kind: "shifted"; readonly name: string; readonly offset: number }
  /** `i` and `ii`, `k`, the row's number in the stream of random numbers, and `now()`. */
  | { readonly kind: "position" | "key" | "draw" | "clock" }
  | Call;

/** A value in generated code. Under a null, `value` is arbitrary, but of the right JavaScript type. */
export interface Operand {
  readonly value: string;
  /** `NEVER_NULL`, or a boolean expression. */
  readonly valid: string;
}

export const NEVER_NULL = "true";

/** What a node's source can ask of the compiler. */
export interface Emitter {
  /** A name for the expression's value in this row. */
  define(expression: string): string;
  /** A name for the expression's value, computed before the first row. */
  defineOnce(expression: string): string;
  /** A name for a value, which is how anything from a user reaches the code. */
  bind(value: unknown): string;
}

export type Emit = (operands: readonly Operand[], emitter: Emitter) => Operand;

/** What a call does, where pruning a scan needs to know. */
export type Meaning = Comparison | "not" | "in" | "isNull" | "isTrue" | "widen";

export type Typed = {
  readonly type: DataType;
  readonly reads: readonly Input[];
  /** It may throw, or is costly, so it runs only for the rows that reach it. */
  readonly isGuarded: boolean;
} & (
  | { readonly kind: "constant"; readonly value: Value }
  | { readonly kind: "input"; readonly input: Input }
  /** Every argument is computed first. */
  | { readonly kind: "call"; readonly args: readonly Typed[]; readonly emit: Emit; readonly meaning?: Meaning }
  /** Only these three skip an operand. */
  | { readonly kind: "conditional"; readonly args: readonly [test: Typed, yes: Typed, no: Typed] }
  | { readonly kind: "and" | "or"; readonly args: readonly [left: Typed, right: Typed] }
  /** The list of `body` for each item. `items[n]` stands for an item of `args[n]`, or for all of it if it is no list. */
  | { readonly kind: "each"; readonly args: readonly Typed[]; readonly items: readonly Typed[]; readonly body: Typed }
  | { readonly kind: "item" }
);

export type TypedOf<Kind extends Typed["kind"]> = Typed & { readonly kind: Kind };

/** A checked formula or filter, with its text for the errors that come from rows. */
export interface Expression {
  readonly text: string;
  readonly root: Typed;
}

/** The source of a value that can stand under a null of this type. */
export function placeholderOf({ kind }: DataType): string {
  if (kind === "bool") return "false";
  if (kind === "string") return '""';
  if (/^(u?int64|decimal|timestamp|time|duration)$/.test(kind)) return "0n";
  return /^(list|struct|union|binary|interval)$/.test(kind) ? "[]" : "0";
}

export function allValid(operands: readonly Operand[]): string {
  const checks = operands.map(({ valid }) => valid).filter((valid) => valid !== NEVER_NULL);
  return checks.length === 0 ? NEVER_NULL : `(${checks.join(" && ")})`;
}

/** The operand as one value, which may be null. */
export function orNull({ value, valid }: Operand): string {
  return valid === NEVER_NULL ? value : `(${valid} ? ${value} : null)`;
}

/** Whether a boolean is true, rather than false or null. */
export function holds({ value, valid }: Operand): string {
  return valid === NEVER_NULL ? value : `((${valid} & ${value}) !== 0)`;
}
