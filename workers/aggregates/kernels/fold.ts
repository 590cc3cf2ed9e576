/** One generated loop finds each row's group and updates every aggregate. */
import { allocate } from "../../columns/memory.js";
import { type Backlog, takeRanges } from "../../kernels/backlog.js";
import { type Digit, slotCount, slotSource } from "../../kernels/grouping/key-parts.js";
import { defineKernel, type RowRange } from "../../kernels/kernel.js";
import { BLOCK_ROWS, inBlocks } from "../../kernels/loop-builder.js";
import { type Aggregation, layOut } from "../states/layout.js";
import { readStates } from "../states/read-states.js";
import { guarded, PRESENCE, type States } from "../states/states.js";

export interface Fold {
  readonly aggregation: Aggregation;
  /** Where the rows are partial results, their states, as `exportStatesKernel` gave them. */
  readonly partials: readonly Float64Array[] | undefined;
  readonly digits: readonly Digit[];
  readonly states: Float64Array;
  /** Each range of rows has states of its own, which start at its offset. */
  readonly ranges: readonly (RowRange & { readonly offset: number })[];
  /** Of the ranges. */
  readonly backlog: Backlog;
  /** The slots that this task updates. Other tasks read the same rows for the rest. */
  readonly owned: RowRange;
}

/** The slots that still mean something beside another table: all but presence and row ids. */
function portableSlots({ accumulators }: States): number[] {
  return accumulators.flatMap(({ first, slots, holdsRows }) =>
    holdsRows ? [] : Array.from({ length: slots }, (_, at) => first + at),
  );
}

function takePartial(states: States, partials: readonly Float64Array[]): string {
  const slots = portableSlots(states);
  const steps = states.accumulators.map((accumulator) => {
    if (accumulator.holdsRows) return guarded(accumulator, accumulator.add);
    return `{ ${accumulator.merge?.((at) => `${states.loop.bind(partials[slots.indexOf(accumulator.first + at)])}[row]`)} }`;
  });
  return steps.join("\n");
}

/** With this many rows to go, a quicker loop repays the time that compiling it takes. */
const WORTH_A_SECOND_LOOP = 1 << 21;

/** What a task and its loops share: where the states of the current range start, and how many slots it has yet to see. */
const [OFFSET, UNSEEN] = [0, 1];

type FoldBlock = (start: number, end: number) => void;

function foldLoop(task: Fold, progress: Int32Array, notesFirstRows: boolean): FoldBlock {
  const { aggregation, partials, digits, states, ranges, backlog, owned } = task;
  const { loop, states: layout } = layOut(aggregation);
  const slot = slotSource(loop, digits);
  const update = `const at = (slot * ${layout.stride} + offset) | 0;
    ${notesFirstRows ? `if (${PRESENCE} === 0) { ${PRESENCE} = row + 1; ${loop.bind(progress)}[${UNSEEN}]--; }` : ""}
    ${partials === undefined ? layout.apply("add") : takePartial(layout, partials)}`;
  let body = `for (let row = start; row < end; row++) { const slot = ${slot}; ${update} }`;
  if (owned.end - owned.start < slotCount(digits)) {
    // Listing the owned rows first takes no branch, so the second loop can wait for many cache misses at once.
    const [rows, slots] = [loop.bind(new Uint32Array(BLOCK_ROWS)), loop.bind(new Int32Array(BLOCK_ROWS))];
    body = `let count = 0;
      for (let row = start; row < end; row++) {
        const slot = ${slot};
        ${rows}[count] = row; ${slots}[count] = slot;
        count = (count + ((slot - ${loop.bind(owned.start)}) >>> 0 < ${loop.bind(owned.end - owned.start)})) | 0;
      }
      for (let listed = 0; listed < count; listed++) { const row = ${rows}[listed], slot = ${slots}[listed]; ${update} }`;
  }
  return loop.compile(
    `function (start, end) { const states = ${loop.bind(states)}, offset = ${loop.bind(progress)}[${OFFSET}]; ${body} }`,
    ranges[ranges.length - 1].end / backlog.tasks,
  );
}

/** Like `inBlocks`, but only until every slot has its first row. Gives where it stopped. */
function foldUntilAllSeen(foldBlock: FoldBlock, progress: Int32Array, start: number, end: number): number {
  let at = start;
  while (at < end && progress[UNSEEN] > 0) {
    const from = at;
    at = Math.min(end, from + BLOCK_ROWS);
    foldBlock.call(null, from, at);
  }
  return at;
}

export const foldKernel = defineKernel(import.meta.url, function fold(task: Fold): void {
  const { aggregation, states, ranges, backlog, owned } = task;
  const { stride, accumulators } = layOut(aggregation).states;
  const lastEnd = ranges[ranges.length - 1].end;
  const progress = new Int32Array(2);
  const noting = foldLoop(task, progress, true);
  // Once one range has shown every slot, no later row can be a first, and the test for one is a quarter of a small loop.
  let later: FoldBlock | undefined;
  const foldRange = ({ start, end, offset }: Fold["ranges"][number]): void => {
    states.fill(0, offset + owned.start * stride, offset + owned.end * stride);
    progress[OFFSET] = offset;
    progress[UNSEEN] = later === undefined ? owned.end - owned.start : 0;
    const reached = foldUntilAllSeen(noting, progress, start, end);
    if (progress[UNSEEN] > 0) return;
    const isWorthIt = accumulators.length > 0 && (lastEnd - reached) / backlog.tasks > WORTH_A_SECOND_LOOP;
    later ??= isWorthIt ? foldLoop(task, progress, false) : noting;
    if (accumulators.length > 0) inBlocks(later, reached, end);
  };
  for (const { start, end } of takeRanges(backlog)) for (const range of ranges.slice(start, end)) foldRange(range);
});

interface Merge extends RowRange {
  readonly aggregation: Aggregation;
  readonly states: Float64Array;
  /** Where the states of each later range of rows start. */
  readonly offsets: readonly number[];
}

/** Merges some slots of each later range's states into the first's, in order. */
export const mergeStatesKernel = defineKernel(
  import.meta.url,
  function mergeStates({ aggregation, states, offsets, start, end }: Merge): void {
    const { loop, states: layout } = layOut(aggregation);
    const merge = loop.compile<(start: number, end: number, offset: number) => void>(
      `function (start, end, offset) {
      const states = ${loop.bind(states)};
      for (let slot = start; slot < end; slot++) {
        const at = slot * ${layout.stride}, from = at + offset;
        if (${PRESENCE} === 0) ${PRESENCE} = states[from];
        ${layout.accumulators.map(({ first, merge: take }) => `{ ${take?.((at) => `states[from + ${first + at}]`)} }`).join("\n")}
      }
    }`,
      end - start,
    );
    for (const offset of offsets) inBlocks((from, to) => merge(from, to, offset), start, end);
  },
);

export const readStatesKernel = defineKernel(import.meta.url, readStates);

/** The states of some groups, a column for each slot, to be merged with those of other rows. */
export const exportStatesKernel = defineKernel(
  import.meta.url,
  function exportStates({
    aggregation,
    states,
    slots,
    count,
  }: {
    aggregation: Aggregation;
    states: Float64Array;
    slots: Uint32Array | undefined;
    count: number;
  }): Float64Array[] {
    const layout = layOut(aggregation).states;
    const { stride } = layout;
    return portableSlots(layout).map((offset) => {
      const column = allocate(Float64Array, count);
      for (let index = 0; index < count; index++)
        column[index] = states[(slots === undefined ? index : slots[index]) * stride + offset];
      return column;
    });
  },
);
