/** A call of a user's function. The engine computes it as a column beforehand, so to the loop it is an input. */
import type { Column } from "../../../workers/columns/column.js";
import type { DataType } from "../../../workers/columns/types.js";
import type { Wanted } from "../../../workers/functions/conform.js";
import type { Expression, Typed } from "../typed.js";
import type { Callee } from "./callee.js";

export interface Call {
  readonly kind: "call";
  readonly callee: Callee;
  readonly args: readonly Typed[];
  /** True for the rows that get as far as the call, where not all do. */
  readonly reach: Typed | undefined;
  readonly wanted: Wanted | undefined;
  readonly finding: Finding | undefined;
}

/** What a call gave when it was made early, to learn a type. Its results then serve once, in place of calling again. */
export interface Finding {
  type?: DataType;
  results?: Column;
  /** The results have served. */
  isSpent?: boolean;
}

/** Stops the checker at a call whose type only its values can tell. */
export class UntypedCall extends Error {
  readonly node: Typed;
  readonly text: string;

  constructor(node: Typed, text: string) {
    super("A call's type is not yet known.");
    this.node = node;
    this.text = text;
  }
}

/** Its inputs are listed in an order in which to compute them, and the call comes last. */
export function callNode(call: Call): Typed {
  const needs = [...(call.reach?.reads ?? []), ...call.args.flatMap((arg) => arg.reads)];
  const type = call.wanted?.type ?? { kind: "null" };
  return { kind: "input", type, input: call, reads: [...new Set(needs), call], isGuarded: true };
}

export function callsIn({ reads }: Typed): Call[] {
  return reads.filter((input) => input.kind === "call");
}

/** Whether it must be computed at once, and for a whole table. */
export function isCalledOnce({ callee, finding }: Call): boolean {
  return callee.isInClient || finding !== undefined;
}

/** The name of a client's function that they call, if there is one. */
export function clientFunctionIn(expressions: readonly Expression[]): string | undefined {
  return expressions.flatMap(({ root }) => callsIn(root)).find(({ callee }) => callee.isInClient)?.callee.name;
}
