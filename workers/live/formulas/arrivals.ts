import type { Column } from "../../columns/column.js";
import { withCapacity } from "../../columns/memory.js";
import { defineKernel } from "../../kernels/kernel.js";
import { idBound } from "../id-list.js";
import { internKeys, type KeyIndex } from "../key-index.js";

/** Numbers the rows of a table that loses none, in order of arrival within their groups. */
export interface Arrivals {
  /** Absent where all the rows are one group. */
  readonly groupIndex: KeyIndex | null;
  /** By group, how many rows it has had. */
  counts: Uint32Array;
  /** By id, how many rows its group had before it. */
  numbers: Uint32Array;
}

export const countArrivalsKernel = defineKernel(
  import.meta.url,
  function countArrivals({
    state,
    added,
    keys,
  }: {
    state: Arrivals;
    added: Uint32Array;
    keys: readonly Column[];
  }): Arrivals {
    const groups = state.groupIndex && internKeys(state.groupIndex, keys, added);
    const counts = withCapacity(state.counts, state.groupIndex?.numbers.end ?? 1);
    const numbers = withCapacity(state.numbers, idBound(added));
    for (let at = 0; at < added.length; at++) numbers[added[at]] = counts[groups === null ? 0 : groups[at]]++;
    return { ...state, counts, numbers };
  },
);
