/** The state of a pick over a static table: the best row so far, plus one. */
import { type Column, lanesOf } from "../../columns/column.js";
import { inTurn, valueComparator } from "../../columns/compare.js";
import { isFloat } from "../../columns/types.js";
import type { LoopBuilder } from "../../kernels/loop-builder.js";
import type { Pick } from "../definition.js";
import type { Operand } from "./operand.js";
import { PRESENCE, type States } from "./states.js";

/** The inputs, of all that a pick has, by which it orders rows. */
export function orderingInputs({ by }: Pick, inputs: readonly number[]): readonly number[] {
  return by === "value" ? inputs : inputs.slice(1);
}

/** A test that the row `later` beats the earlier row `best`. */
function beats(loop: LoopBuilder, { by, end }: Pick, columns: readonly Column[]): string {
  if (columns.length === 0) return "true";
  const operator = end === "first" ? "<" : ">=";
  const [{ type, values, dictionary, validity }] = columns;
  const isPlain = columns.length === 1 && dictionary === null && lanesOf(type) === 1;
  if (isPlain && (by === "value" || (validity === null && !isFloat(type)))) {
    const value = `${loop.bind(values)}[later]`;
    return `${value} ${operator} ${loop.bind(values)}[best]${isFloat(type) ? ` || ${value} !== ${value}` : ""}`;
  }
  return `${loop.bind(inTurn(columns.map((column) => valueComparator(column))))}(later, best) ${operator} 0`;
}

/** An expression for the picked row, which is `NO_ROW` where there is none. */
export function bestRow(states: States, pick: Pick, operands: readonly Operand[], columns: readonly Column[]): string {
  if (pick.by === "position" && pick.end === "first") return `(${PRESENCE} - 1) >>> 0`;
  const guards = pick.by === "value" ? operands[0].guards : new Map();
  const name = `${pick.end} by ${pick.by} ${operands.map((operand) => operand.key)}`;
  const slot = states.use(name, guards, 1, (own) => {
    const test = beats(states.loop, pick, columns);
    const consider = (row: string): string => `const later = ${row}, best = (${own(0)} - 1) >>> 0;
      if (${own(0)} === 0 || ${test}) ${own(0)} = later + 1;`;
    return {
      add: consider("row"),
      merge: (other) => `if (${other(0)} !== 0) { ${consider(`(${other(0)} - 1) >>> 0`)} }`,
      holdsRows: true,
    };
  });
  return `(${slot(0)} - 1) >>> 0`;
}
