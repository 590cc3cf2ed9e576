/** The generated loops of a live aggregation. A small tick would spend longer on making them than in running them. */
import { type Aggregation, layOut } from "../../aggregates/states/layout.js";
import { allocateResults } from "../../aggregates/states/read-states.js";
import { PRESENCE } from "../../aggregates/states/states.js";
import type { Column } from "../../columns/column.js";

export interface SummaryLoops {
  /** Adds each row to its group. */
  add(rows: Uint32Array, groups: Uint32Array): void;
  /** Only where the states retract. */
  retract(rows: Uint32Array, groups: Uint32Array): void;
  /** Whether retraction has left an error that matters. */
  isStale(group: number): boolean;
  /** Empties a state that adding afresh has not cured. */
  prepareRetry(group: number): void;
  /** The results' columns, without rows. */
  readonly results: readonly Column[];
}

/** By states, the loops over the inputs as they are and as they were. In the pool no array outlasts its task. */
const recent = new WeakMap<Float64Array, { readonly arrays: readonly unknown[]; readonly loops: SummaryLoops }[]>();

function compileLoops(states: Float64Array, aggregation: Aggregation, rows: number): SummaryLoops {
  const { loop, states: layout } = layOut(aggregation);
  const { stride, accumulators } = layout;
  const forRows = (change: "add" | "retract"): string => `${change}(rows, groups) {
    const states = ${loop.bind(states)};
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index], at = groups[index] * ${stride};
      ${PRESENCE}${change === "add" ? "++" : "--"};
      ${layout.apply(change)}
    }
  }`;
  const forGroup = (name: string, body: string): string =>
    `${name}(group) { const states = ${loop.bind(states)}, at = group * ${stride}; ${body} }`;
  const retries = accumulators.map(
    ({ retry, first, slots }) => `{ ${retry ?? `states.fill(0, at + ${first}, at + ${first + slots});`} }`,
  );
  const members = [
    forRows("add"),
    ...(aggregation.retracts ? [forRows("retract")] : []),
    forGroup("isStale", `return ${[false, ...accumulators.map((each) => `(${each.isStale ?? false})`)].join(" || ")};`),
    forGroup("prepareRetry", `${PRESENCE} = 0; ${retries.join("\n")}`),
    `results: ${loop.bind(allocateResults(aggregation, 0))}`,
  ];
  return loop.compile(`{ ${members.join(",\n")} }`, rows);
}

/** The loops for these states and inputs, to run over about this many rows. */
export function loopsFor(states: Float64Array, aggregation: Aggregation, rows: number): SummaryLoops {
  const arrays = aggregation.inputs.flatMap(({ column }) => [column.values, column.validity]);
  const known = recent.get(states) ?? [];
  const found = known.find((each) => each.arrays.every((array, at) => array === arrays[at]));
  if (found !== undefined) return found.loops;
  const loops = compileLoops(states, aggregation, rows);
  // Without retraction there is one side only, and older loops would hold columns that have been outgrown.
  recent.set(states, [{ arrays, loops }, ...(aggregation.retracts ? known.slice(0, 1) : [])]);
  return loops;
}
