/** From the key number of each left row to the rows of the result. */
import { NO_ROW } from "../../columns/column.js";
import { defineKernel, type RowRange } from "../kernel.js";
import { type Breach, breaks, type MatchRule } from "./match-rule.js";

/** The right rows, key by key: key `k` has those from `offsets[k]` up to the next. */
export interface RowsByKey {
  readonly offsets: Uint32Array;
  readonly rows: Uint32Array;
}

/** Replaces each key number with the first or the last of its right rows. It stops at a row that breaks the rule. */
export const pickMatchesKernel = defineKernel(
  import.meta.url,
  function pickMatches(task: RowRange & RowsByKey & { found: Uint32Array; rule: MatchRule }): Breach | undefined {
    const { found, offsets, rows, rule, start, end } = task;
    const { isReversed } = rule;
    for (let row = start; row < end; row++) {
      const key = found[row];
      const matches = key === NO_ROW ? 0 : offsets[key + 1] - offsets[key];
      if (matches !== 1 && breaks(rule, matches)) return { row, matches };
      if (matches > 0) found[row] = rows[isReversed ? offsets[key] : offsets[key + 1] - 1];
    }
    return undefined;
  },
);

export interface Pairing {
  readonly found: Uint32Array;
  /** How many rows of the result a left row gives when its key is absent: 0 or 1. */
  readonly ifAbsent: number;
  /** Or else one for each of the key's right rows or, where only presence matters, this many: 0 or 1. */
  readonly ifPresent: RowsByKey | number;
}

function pairsOf({ found, ifAbsent, ifPresent }: Pairing, row: number): number {
  const key = found[row];
  if (key === NO_ROW) return ifAbsent;
  return typeof ifPresent === "number" ? ifPresent : ifPresent.offsets[key + 1] - ifPresent.offsets[key];
}

/** How many rows of the result a range of left rows gives, and whether that is one for each. */
export const countPairsKernel = defineKernel(import.meta.url, function countPairs(task: Pairing & RowRange) {
  let count = 0;
  let irregular = 0;
  for (let row = task.start; row < task.end; row++) {
    const pairs = pairsOf(task, row);
    count += pairs;
    irregular |= pairs ^ 1;
  }
  return { count, isOneEach: irregular === 0 };
});

interface PairListing extends Pairing {
  /** The listing starts after `skip` of the pairs that the left rows from this one on give. */
  readonly firstRow: number;
  readonly skip: number;
  readonly leftRows: Uint32Array;
  /** As long as `leftRows`, or empty where only presence matters. */
  readonly rightRows: Uint32Array;
}

export const listPairsKernel = defineKernel(import.meta.url, function listPairs(task: PairListing): void {
  const { found, ifPresent, leftRows, rightRows } = task;
  let { firstRow: row, skip } = task;
  for (; skip > 0 && skip >= pairsOf(task, row); row++) skip -= pairsOf(task, row);
  if (typeof ifPresent === "number") {
    for (let at = 0; at < leftRows.length; row++) {
      leftRows[at] = row;
      at += found[row] === NO_ROW ? task.ifAbsent : ifPresent;
    }
    return;
  }
  const { offsets, rows } = ifPresent;
  for (let at = 0; at < leftRows.length; row++, skip = 0) {
    const key = found[row];
    const end = Math.min(leftRows.length, at + pairsOf(task, row) - skip);
    for (let from = key === NO_ROW ? 0 : offsets[key] + skip; at < end; at++) {
      leftRows[at] = row;
      rightRows[at] = key === NO_ROW ? NO_ROW : rows[from++];
    }
  }
});
