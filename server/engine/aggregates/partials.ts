/**
 * Aggregating a part at a time. A partial result is an ordinary table with a row for each group: its keys, then what
 * each pick read from its best row, then the states of the summaries. Partial results end to end aggregate like rows.
 */
import type { Output } from "../../../workers/aggregates/definition.js";
import { exportStatesKernel } from "../../../workers/aggregates/kernels/fold.js";
import { definitionOf } from "../../../workers/aggregates/registry.js";
import { type Aggregation, UNBOUNDED_ROWS } from "../../../workers/aggregates/states/layout.js";
import { allocateColumn, type Column } from "../../../workers/columns/column.js";
import { FLOAT64 } from "../../../workers/columns/types.js";
import { concatKernel } from "../../../workers/kernels/move-rows.js";
import type { Context } from "../context.js";
import type { Scan } from "../scan.js";
import { namesOf } from "../schema.js";
import { gather, Table } from "../table.js";
import { readStates, type Source } from "./fold.js";
import { foldGroups } from "./groups.js";
import type { GroupingPlan } from "./outputs.js";
import { tableSource } from "./source.js";

/** Partial results are merged once this many rows of them, or twice as many as last time, have piled up. */
const LEAST_MERGED_ROWS = 1 << 20;

const isPick = ({ spec }: Output): boolean => definitionOf(spec).family === "pick";

/** Whether every aggregate has a small state, rather than needing all of a group's rows. */
export function isMergeable({ outputs }: GroupingPlan): boolean {
  return outputs.every(({ spec }) => definitionOf(spec).family !== "ranked");
}

function openAggregation(columns: readonly Column[], outputs: readonly Output[]): Aggregation {
  return {
    inputs: columns.map((column) => ({ column })),
    outputs,
    retracts: false,
    mostRows: UNBOUNDED_ROWS,
    isOpen: true,
  };
}

async function partSource(part: Table, { keys, inputs, outputs }: GroupingPlan, context: Context): Promise<Source> {
  const columns = await part.load(context, namesOf([...keys, ...inputs]));
  return {
    keys: columns.slice(0, keys.length),
    size: part.size,
    aggregation: openAggregation(columns.slice(keys.length), outputs),
    partials: undefined,
  };
}

export async function partialsSource(partials: Table, plan: GroupingPlan, context: Context): Promise<Source> {
  const columns = await partials.load(context);
  const keys = columns.splice(0, plan.keys.length);
  // The summaries read only their states, and need their inputs for the types alone.
  const inputs = plan.inputs.map(({ type }) => allocateColumn(type, 0));
  const outputs = plan.outputs.map((output) =>
    isPick(output)
      ? { ...output, inputs: output.inputs.map(() => inputs.push(columns.shift() as Column) - 1) }
      : output,
  );
  return {
    keys,
    size: partials.size,
    aggregation: openAggregation(inputs, outputs),
    partials: columns.map((column) => column.values as Float64Array),
  };
}

function partialResult(source: Source, plan: GroupingPlan, context: Context): Promise<Table> {
  return context.withScratch(async (borrow) => {
    const { aggregation } = source;
    const groups = await foldGroups(source, { ...plan, keepsEmpty: false, initialGroups: undefined }, borrow, context);
    const { folded, slots, count } = groups;
    const best = aggregation.outputs.some(isPick) ? await readStates(folded, groups, { picksOnly: true }, context) : [];
    const picked = aggregation.outputs.flatMap((output, at) =>
      isPick(output)
        ? output.inputs.map((input) =>
            gather(aggregation.inputs[input].column, best[at]?.values as Uint32Array, context),
          )
        : [],
    );
    // Where every row is a group, the keys are the part's own columns, whose memory the next part reuses.
    const copied = groups.keys.map((key) =>
      source.keys.includes(key) ? context.run(concatKernel, [key], count) : key,
    );
    const [keys, picks, states] = await Promise.all([
      Promise.all(copied),
      Promise.all(picked),
      context.run(exportStatesKernel, { aggregation, states: folded.states, slots, count }, count),
    ]);
    const rest = [
      ...picks,
      ...states.map((values) => ({ type: FLOAT64, length: count, values, validity: null, dictionary: null })),
    ];
    return new Table([...plan.keys, ...rest.map(({ type }, at) => ({ name: `__STATE_${at}__`, type }))], count, [
      ...keys,
      ...rest,
    ]);
  });
}

/** The partial results of a scan's parts, of which it has at least one. */
async function foldedParts(scan: Scan, plan: GroupingPlan, context: Context): Promise<Source> {
  let pile: Table[] = [];
  let [rows, mergeAt] = [0, LEAST_MERGED_ROWS];
  const fold = async (part: Table): Promise<Table> =>
    partialResult({ ...(await partSource(part, plan, context)), hasCompany: true }, plan, context);
  for await (const partial of scan.each(context, fold, { reusesMemory: true })) {
    pile.push(partial);
    rows += partial.size;
    if (rows < mergeAt) continue;
    pile = [await partialResult(await partialsSource(Table.concat(pile), plan, context), plan, context)];
    rows = pile[0].size;
    mergeAt = Math.max(LEAST_MERGED_ROWS, rows * 2);
  }
  return partialsSource(Table.concat(pile), plan, context);
}

/** The rows of a scan, or where they can be merged, its parts' partial results, so that it need not fit in memory. */
export async function scanSource(scan: Scan, plan: GroupingPlan, context: Context): Promise<Source> {
  if (scan.parts.length < 2 || !isMergeable(plan)) return tableSource(await scan.toTable(context), plan, context);
  return foldedParts(scan, plan, context);
}

/** One partial result for all of a scan. */
export async function partialOf(scan: Scan, plan: GroupingPlan, context: Context): Promise<Table> {
  const source =
    scan.parts.length < 2
      ? await partSource(await scan.toTable(context), plan, context)
      : await foldedParts(scan, plan, context);
  return partialResult(source, plan, context);
}
