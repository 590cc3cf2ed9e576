/** From an aggregation, as data, to its states and the fragments that read them. Each thread works this out alike. */
import { LoopBuilder } from "../../kernels/loop-builder.js";
import type { Output, Reading } from "../definition.js";
import { definitionOf } from "../registry.js";
import { bestRow, orderingInputs } from "./best-row.js";
import { type Input, inputOperand } from "./operand.js";
import { States, type StatesOptions } from "./states.js";

export interface Aggregation extends StatesOptions {
  readonly inputs: readonly Input[];
  readonly outputs: readonly Output[];
  /** Other columns will be added to these states too, so the layout must follow from the types alone. */
  readonly isOpen: boolean;
}

/** More rows than any table has, or any stream will. */
export const UNBOUNDED_ROWS = 2 ** 44;

export interface Layout {
  readonly loop: LoopBuilder;
  readonly states: States;
  /** For each output: how to read a summary, an expression for a pick's row, or nothing where it is ranked. */
  readonly readings: readonly (Reading | string | undefined)[];
}

export function layOut(aggregation: Aggregation): Layout {
  const { inputs, outputs, isOpen } = aggregation;
  const loop = new LoopBuilder();
  const states = new States(loop, aggregation);
  const operandsAt = (positions: readonly number[]) =>
    positions.map((at) => inputOperand(loop, inputs[at], at, isOpen));
  const readings = outputs.map((output) => {
    const definition = definitionOf(output.spec);
    if (definition.family === "summary") return definition.read(states, operandsAt(output.inputs));
    if (definition.family === "ranked") return undefined;
    const order = orderingInputs(definition, output.inputs);
    return bestRow(
      states,
      definition,
      operandsAt(order),
      order.map((at) => inputs[at].column),
    );
  });
  return { loop, states, readings };
}
