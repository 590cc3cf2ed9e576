/** Ranks values that have no fixed width, so that they sort as numbers. */
import type { BytesDictionary } from "../../columns/bytes-dictionary.js";
import { type Column, isNullAt } from "../../columns/column.js";
import { valueComparator } from "../../columns/compare.js";
import { sortIds } from "../../live/row-order.js";
import { defineKernel, type RowRange } from "../kernel.js";

/** How many leading bytes all the values of a string or binary column share. */
export const sharedPrefixKernel = defineKernel(import.meta.url, function sharedPrefix(column: Column): number {
  const { offsets, bytes } = column.dictionary as BytesDictionary;
  const codes = column.values as Int32Array;
  let model = -1;
  let shared = Number.POSITIVE_INFINITY;
  for (let row = 0; row < column.length && shared > 0; row++) {
    if (isNullAt(column, row)) continue;
    const start = offsets[codes[row]];
    if (model < 0) model = start;
    const most = Math.min(shared, offsets[codes[row] + 1] - start);
    for (shared = 0; shared < most && bytes[start + shared] === bytes[model + shared]; ) shared++;
  }
  return model < 0 ? 0 : shared;
});

interface Ranking extends RowRange {
  readonly column: Column;
  /** The rows in the order of their words, which may not tell all the values apart. */
  readonly sorted: Uint32Array;
  readonly words: readonly Int32Array[];
  readonly ranks: Int32Array;
}

function haveSameWords(words: readonly Int32Array[], a: number, b: number): boolean {
  for (let word = 0; word < words.length; word++) if (words[word][a] !== words[word][b]) return false;
  return true;
}

/** Gives each row the number of rows that are below it. A task takes the runs of ties that start in its range. */
export const rankRowsKernel = defineKernel(import.meta.url, function rankRows(task: Ranking): void {
  const { column, sorted, words, ranks } = task;
  const compare = valueComparator(column);
  let start = task.start;
  while (start > 0 && start < task.end && haveSameWords(words, sorted[start - 1], sorted[start])) start++;
  for (let end = start + 1; start < task.end; start = end++) {
    while (end < sorted.length && haveSameWords(words, sorted[start], sorted[end])) end++;
    if (end - start === 1) {
      ranks[sorted[start]] = start;
      continue;
    }
    const tied = sortIds(sorted.subarray(start, end), compare);
    for (let at = 0; at < tied.length; at++)
      ranks[tied[at]] = at > 0 && compare(tied[at - 1], tied[at]) === 0 ? ranks[tied[at - 1]] : start + at;
  }
});
