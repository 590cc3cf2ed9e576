import { allocate } from "../columns/memory.js";
import { IdList } from "../live/id-list.js";
import { defineKernel, type RowRange } from "./kernel.js";

/** Some adjacent rows of a table or a group, whatever its size. */
export type RowWindow =
  /** A negative position counts from the end. To reach the end, stop at Infinity. */
  | { readonly by: "position"; readonly start: number; readonly stop: number }
  /** Shares of the size, rounded down. */
  | { readonly by: "share"; readonly start: number; readonly stop: number }
  /** A share at one end, rounded up. */
  | { readonly by: "firstShare" | "lastShare"; readonly share: number };

function clip(position: number, size: number): number {
  return position < 0 ? Math.max(0, size + position) : Math.min(position, size);
}

/** The positions that a window covers among `size` rows. */
export function windowRange(window: RowWindow, size: number): RowRange {
  switch (window.by) {
    case "position": {
      const start = clip(window.start, size);
      return { start, end: Math.max(start, clip(window.stop, size)) };
    }
    case "share":
      return { start: Math.floor(window.start * size), end: Math.floor(window.stop * size) };
    case "firstShare":
      return { start: 0, end: Math.ceil(window.share * size) };
    case "lastShare":
      return { start: size - Math.ceil(window.share * size), end: size };
  }
}

interface GroupWindows {
  readonly window: RowWindow;
  /** Each row's group. */
  readonly groups: Uint32Array;
  readonly groupCount: number;
}

/** The rows that lie in their group's window, in the table's order. */
export const rowsInWindowsKernel = defineKernel(
  import.meta.url,
  function rowsInWindows({ window, groups, groupCount }: GroupWindows): Uint32Array {
    const toSkip = allocate(Uint32Array, groupCount);
    const toKeep = allocate(Uint32Array, groupCount);
    for (let row = 0; row < groups.length; row++) toKeep[groups[row]]++;
    let total = 0;
    for (let group = 0; group < groupCount; group++) {
      const { start, end } = windowRange(window, toKeep[group]);
      toSkip[group] = start;
      toKeep[group] = end - start;
      total += end - start;
    }
    const kept = new IdList(total);
    for (let row = 0; kept.length < total; row++) {
      const group = groups[row];
      if (toSkip[group] > 0) {
        toSkip[group]--;
      } else if (toKeep[group] > 0) {
        toKeep[group]--;
        kept.push(row);
      }
    }
    return kept.toArray();
  },
);

export const reversedRowsKernel = defineKernel(import.meta.url, function reversedRows(size: number): Uint32Array {
  const rows = allocate(Uint32Array, size);
  for (let row = 0; row < size; row++) rows[row] = size - 1 - row;
  return rows;
});
