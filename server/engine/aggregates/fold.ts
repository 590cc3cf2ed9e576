/** Computes a static aggregation's states for every slot, and reads its results for the slots that are wanted. */
import { TranseptError } from "../../../errors/transept-error.js";
import type { Output, Ranked } from "../../../workers/aggregates/definition.js";
import {
  type Fold,
  foldKernel,
  mergeStatesKernel,
  readStatesKernel,
} from "../../../workers/aggregates/kernels/fold.js";
import { readRankedKernel } from "../../../workers/aggregates/kernels/ranked.js";
import type { FoldedStates } from "../../../workers/aggregates/kernels/seen-slots.js";
import { definitionOf } from "../../../workers/aggregates/registry.js";
import { layOut } from "../../../workers/aggregates/states/layout.js";
import { allocateResults } from "../../../workers/aggregates/states/read-states.js";
import { arrayTypeOf, bytesPerRow, type Column, lanesOf } from "../../../workers/columns/column.js";
import { type Digit, slotCount } from "../../../workers/kernels/grouping/key-parts.js";
import { concatKernel } from "../../../workers/kernels/move-rows.js";
import { type Context, evenRanges, POOL_THRESHOLD, shareOut } from "../context.js";
import { fillBuckets, groupByParts } from "../grouping.js";
import { keyPart } from "../key-parts.js";
import type { Borrow } from "../scratch.js";
import { gather } from "../table.js";

const MOST_RANGES = 64;
const MOST_UNSPLIT_ROWS = 1 << 21;
/** A range of rows has at least this many for each slot, so that merging its states costs little beside them. */
const ROWS_PER_SLOT = 16;
/** Doubles between two ranges' states, so that two workers never write to one cache line. */
const PADDING = 16;
/** Generated loops index the states with 32-bit arithmetic. */
const MOST_STATES = 2 ** 31;

/** The rows to aggregate: a table's own, or partial results with their states. */
export interface Source extends Pick<Fold, "aggregation" | "partials"> {
  readonly keys: readonly Column[];
  readonly size: number;
  /** Other parts of its scan keep the other workers busy, so splitting it would only compile more loops. */
  readonly hasCompany?: boolean;
}

export interface Folded extends FoldedStates {
  readonly source: Source;
  readonly digits: readonly Digit[];
}

/** The groups that make the rows of a result: those listed, where `NO_ROW` is a null, or else the first `count`. */
export interface Wanted {
  readonly slots: Uint32Array | undefined;
  readonly count: number;
  /** Some may have no rows. */
  readonly nullable: boolean;
}

/**
 * With few slots, each range of rows has states of its own, and they are merged in order. With many, each task takes
 * some of the slots over all the rows. The ranges follow from the data alone, so the sums do not depend on the workers.
 */
export async function fold(
  source: Source,
  digits: readonly Digit[],
  borrow: Borrow,
  context: Context,
): Promise<Folded> {
  const { aggregation, partials, size } = source;
  const { stride } = layOut(aggregation).states;
  const slots = slotCount(digits);
  const span = slots * stride + PADDING;
  const fitting = Math.min(MOST_RANGES, MOST_STATES / span, size / Math.max(POOL_THRESHOLD / 2, slots * ROWS_PER_SLOT));
  const ranges = evenRanges(size, 2 ** Math.floor(Math.log2(Math.max(1, fitting)))).map((range, at) => ({
    ...range,
    offset: at * span,
  }));
  await context.reserve(ranges.length * span * 8, `Aggregating ${slots} groups`);
  if (span > MOST_STATES) {
    throw new TranseptError(
      "RESOURCE_EXHAUSTED",
      `The states of ${slots} groups would pass the limit of 16 GiB. Ask for fewer aggregates at a time, or group by less.`,
    );
  }
  const states = borrow(Float64Array, ranges.length * span);

  const wanted = source.hasCompany && size <= MOST_UNSPLIT_ROWS ? 1 : context.split(size).length;
  const takers = Math.min(wanted, ranges.length);
  const shares = evenRanges(
    slots,
    Math.min(Math.ceil(Math.min(wanted, context.pool.workers) / takers), slots / 1024) | 0,
  );
  const task = { aggregation, partials, digits, states, ranges };
  const tasks = shares.flatMap((owned) =>
    shareOut(ranges.length, Math.max(1, size / ranges.length), takers).map((backlog) => ({ ...task, owned, backlog })),
  );
  await context.runAll(foldKernel, tasks, Math.max(size, slots));

  const offsets = ranges.slice(1).map((range) => range.offset);
  const merges = context.split(slots).map((range) => ({ aggregation, states, offsets, ...range }));
  if (offsets.length > 0) await context.runAll(mergeStatesKernel, merges, slots * offsets.length);
  return { source, digits, states, stride };
}

/** Brings together, group by group, what a ranked output reads. */
async function bucketsFor({ source, digits }: Folded, output: Output, borrow: Borrow, context: Context) {
  const { size, aggregation } = source;
  const { column } = aggregation.inputs[output.inputs[0]];
  const { over } = definitionOf(output.spec) as Ranked;
  const validity = over === "values" ? column.validity : null;
  if (over === "values" && column.dictionary === null && lanesOf(column.type) === 1) {
    const values = borrow(arrayTypeOf(column.type), size);
    const offsets = await fillBuckets({ digits, validity, values: column.values }, values, context);
    return { column: { ...column, values, validity: null }, offsets, rows: undefined };
  }
  const distinct =
    over === "distinctValues"
      ? await groupByParts([...digits, await keyPart(column, context)], borrow(Uint32Array, size), context)
      : undefined;
  const rows = borrow(Uint32Array, distinct?.firstRows.length ?? size);
  return { column, rows, offsets: await fillBuckets({ digits, validity, rows: distinct?.firstRows }, rows, context) };
}

function readRanked(folded: Folded, output: Output, { slots, count }: Wanted, context: Context): Promise<Column> {
  const cost = Math.max(folded.source.size, count);
  return context.withScratch(async (borrow) => {
    const buckets = await bucketsFor(folded, output, borrow, context);
    // Joining lists from several tasks would copy every item again.
    const ranges = evenRanges(count, output.type.kind === "list" ? 1 : Math.min(count, context.split(cost).length));
    const pieces = await context.runAll(
      readRankedKernel,
      ranges.map((range) => ({ ...buckets, output, slots, ...range })),
      cost,
    );
    return pieces.length === 1 ? pieces[0] : context.run(concatKernel, pieces, count);
  });
}

/** For each output: a summary's values, a pick's rows, or nothing where it is ranked. */
export async function readStates(
  { states, source: { aggregation } }: Folded,
  { slots, count, nullable }: Wanted,
  { picksOnly }: { picksOnly: boolean },
  context: Context,
): Promise<(Column | undefined)[]> {
  const results = allocateResults(aggregation, count, { nullable, picksOnly });
  const tasks = context.split(count).map((range) => ({ aggregation, states, slots, results, ...range }));
  await context.runAll(readStatesKernel, tasks, count);
  return results;
}

/** A column for each output. `what` starts the message if they would not fit in memory. */
export async function readResults(folded: Folded, wanted: Wanted, what: string, context: Context): Promise<Column[]> {
  const { aggregation } = folded.source;
  await context.reserve(resultBytes(aggregation.outputs, wanted.count), what);
  const read = await readStates(folded, wanted, { picksOnly: false }, context);
  const results: Column[] = [];
  for (const [at, output] of aggregation.outputs.entries()) {
    const column = read[at];
    if (column === undefined) results.push(await readRanked(folded, output, wanted, context));
    else if (definitionOf(output.spec).family === "summary") results.push(column);
    else results.push(await gather(aggregation.inputs[output.inputs[0]].column, column.values as Uint32Array, context));
  }
  return results;
}

export function resultBytes(outputs: readonly Output[], rows: number): number {
  return outputs.reduce((sum, { type }) => sum + rows * (bytesPerRow(type) + 1), 0);
}
