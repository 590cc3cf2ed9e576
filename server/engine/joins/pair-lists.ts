/** Lists the rows of a static join in two passes, so that their number is known before anything is allocated. */
import { allocate } from "../../../workers/columns/memory.js";
import { countPairsKernel, listPairsKernel, type Pairing } from "../../../workers/kernels/joins/matches.js";
import type { Context } from "../context.js";

interface CountedPairs {
  readonly pairing: Pairing;
  readonly size: number;
  /** Every left row gives exactly one row. */
  readonly isOneEach: boolean;
  /** Some left rows, each with the number of pairs that come before it. */
  readonly milestones: readonly { readonly row: number; readonly pairs: number }[];
}

export async function countPairs(pairing: Pairing, context: Context): Promise<CountedPairs> {
  const tasks = context.split(pairing.found.length).map((range) => ({ ...pairing, ...range }));
  const counts = await context.runAll(countPairsKernel, tasks, pairing.found.length);
  let size = 0;
  const milestones = counts.map(({ count }, at) => {
    size += count;
    return { row: tasks[at].start, pairs: size - count };
  });
  return { pairing, size, isOneEach: counts.every((range) => range.isOneEach), milestones };
}

/** The tasks take equal shares of the result, since one left row may give most of it. */
export async function listPairs(
  { pairing, size, milestones }: CountedPairs,
  context: Context,
): Promise<{ leftRows: Uint32Array; rightRows: Uint32Array }> {
  const leftRows = allocate(Uint32Array, size);
  const rightRows = allocate(Uint32Array, typeof pairing.ifPresent === "number" ? 0 : size);
  const tasks = context.split(size).map(({ start, end }) => {
    const { row, pairs } = milestones.findLast((milestone) => milestone.pairs <= start) ?? milestones[0];
    const share = { leftRows: leftRows.subarray(start, end), rightRows: rightRows.subarray(start, end) };
    return { ...pairing, firstRow: row, skip: start - pairs, ...share };
  });
  await context.runAll(listPairsKernel, tasks, size + pairing.found.length);
  return { leftRows, rightRows };
}
