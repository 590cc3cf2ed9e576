/** Ranked aggregates over a static table, whose rows or values have been brought together by group. */
import { type Column, isNanAt, isNullAt, NO_ROW } from "../../columns/column.js";
import { valueComparator } from "../../columns/compare.js";
import { isFloat } from "../../columns/types.js";
import { defineKernel, type RowRange } from "../../kernels/kernel.js";
import { LoopBuilder } from "../../kernels/loop-builder.js";
import { sortIds } from "../../live/row-order.js";
import { answerGroups } from "../answers.js";
import type { Output, Ranked, RankedGroup } from "../definition.js";
import { definitionOf } from "../registry.js";

interface RankedReading extends RowRange {
  readonly output: Output;
  readonly column: Column;
  /** Slot `s` has the items from `offsets[s]` to the next. */
  readonly offsets: Uint32Array;
  /** The items are these rows of the column, or else its own rows, which are not null and may be reordered. */
  readonly rows: Uint32Array | undefined;
  /** The group for each row of the result, or `NO_ROW`. Without it, they are the groups in order. */
  readonly slots: Uint32Array | undefined;
}

type GroupBetween = (start: number, end: number) => RankedGroup;

/**
 * Quickselect, with a partition that takes no branch on the values. It gives the nearest cut that it made beyond the
 * next rank, which is then found among a few values.
 */
const SELECT = `(low, high, target) {
  const values = $VALUES;
  let fence = high;
  for (let seed = high; high - low > 1; ) {
    seed = (Math.imul(seed, 1103515245) + 12345) | 0;
    const a = values[low + ((seed >>> 1) % (high - low))], b = values[low + ((high - low) >>> 1)], c = values[high - 1];
    const pivot = a < b ? (b < c ? b : a < c ? c : a) : a < c ? a : b < c ? c : b;
    let cut = low;
    for (let at = low; at < high; at++) {
      const value = values[at]; values[at] = values[cut]; values[cut] = value; cut = (cut + (value < pivot)) | 0;
    }
    if (target < cut) { high = cut; if (target + 1 < cut) fence = cut; continue; }
    if (cut === low) {
      for (let at = low; at < high; at++) {
        const value = values[at]; values[at] = values[cut]; values[cut] = value; cut = (cut + (value <= pivot)) | 0;
      }
      if (target < cut) break;
    }
    low = cut;
  }
  return fence;
}`;

/** Moves the NaNs to the end, and gives where they start. */
const SET_NANS_ASIDE = `(low, high) {
  const values = $VALUES;
  for (let at = high - 1; at >= low; at--) {
    const value = values[at];
    if (value !== value) { values[at] = values[--high]; values[high] = value; }
  }
  return high;
}`;

/** Groups that put a value in its place only when its rank is asked for. Ranks must be asked for in rising order. */
function selectingGroups({ values, type }: Column, rows: number): GroupBetween {
  const loop = new LoopBuilder();
  // The type is in the source so that each kind of array gets code of its own.
  const compile = <Compiled>(source: string): Compiled =>
    loop.compile<Compiled>(`function ${type.kind}Values${source.replace("$VALUES", () => loop.bind(values))}`, rows);
  const select = compile<(low: number, high: number, target: number) => number>(SELECT);
  const setNansAside = compile<(low: number, high: number) => number>(SET_NANS_ASIDE);
  return (start, end) => {
    const numbersEnd = isFloat(type) ? setNansAside(start, end) : end;
    let [unplaced, fence] = [start, numbersEnd];
    return {
      size: end - start,
      nulls: () => 0,
      nans: () => end - numbersEnd,
      rowAt(rank) {
        const row = start + rank;
        if (row < numbersEnd) fence = select(unplaced, row < fence ? fence : numbersEnd, row);
        unplaced = row + 1;
        return row;
      },
    };
  };
}

function listedGroups(column: Column, rows: Uint32Array, isByValue: boolean): GroupBetween {
  const compare = valueComparator(column);
  return (start, end) => {
    const count = (test: (row: number) => boolean): number => {
      let found = 0;
      for (let at = start; at < end; at++) found += Number(test(rows[at]));
      return found;
    };
    let sorted: Uint32Array | undefined;
    return {
      size: end - start,
      nulls: () => (column.validity === null ? 0 : count((row) => isNullAt(column, row))),
      nans: () => (isFloat(column.type) ? count((row) => isNanAt(column, row)) : 0),
      rowAt(rank) {
        if (!isByValue || end - start === 1) return rows[start + rank];
        sorted ??= sortIds(rows.subarray(start, end), compare);
        return sorted[rank];
      },
    };
  };
}

export const readRankedKernel = defineKernel(
  import.meta.url,
  function readRanked({ output, column, offsets, rows, slots, start, end }: RankedReading): Column {
    const definition = definitionOf(output.spec) as Ranked;
    const groupBetween =
      rows === undefined
        ? selectingGroups(column, column.length)
        : listedGroups(column, rows, definition.over !== "rows");
    return answerGroups(definition.answer(output.spec, column.type), output, column, end - start, (index) => {
      const slot = slots === undefined ? start + index : slots[start + index];
      return slot === NO_ROW ? null : groupBetween(offsets[slot], offsets[slot + 1]);
    });
  },
);
