/** Where the rows of a static table stand within their groups. */
import { NO_ROW } from "../columns/column.js";
import { allocate } from "../columns/memory.js";
import { defineKernel } from "../kernels/kernel.js";

/** Group `g` has the rows from `offsets[g]` to the next. Without `rows`, those are the rows' own numbers. */
export interface Groups {
  readonly offsets: Uint32Array;
  readonly rows: Uint32Array | null;
}

/** Each row's position in its group. */
export const positionsKernel = defineKernel(
  import.meta.url,
  function positions({ offsets, rows }: Groups): Uint32Array {
    const found = allocate(Uint32Array, offsets[offsets.length - 1]);
    for (let group = 0; group + 1 < offsets.length; group++) {
      const [start, end] = [offsets[group], offsets[group + 1]];
      for (let at = start; at < end; at++) found[rows === null ? at : rows[at]] = at - start;
    }
    return found;
  },
);

/** For each row, the one that is `by` places further on in its group, or `NO_ROW`. */
export const shiftedRowsKernel = defineKernel(
  import.meta.url,
  function shiftedRows({ offsets, rows, by }: Groups & { by: number }): Uint32Array {
    const found = allocate(Uint32Array, offsets[offsets.length - 1]);
    for (let group = 0; group + 1 < offsets.length; group++) {
      const [start, end] = [offsets[group], offsets[group + 1]];
      for (let at = start; at < end; at++) {
        const other = at + by;
        found[rows === null ? at : rows[at]] =
          other < start || other >= end ? NO_ROW : rows === null ? other : rows[other];
      }
    }
    return found;
  },
);

export const offsetRowsKernel = defineKernel(
  import.meta.url,
  function offsetRows({ rows, by }: { rows: Uint32Array; by: number }): Float64Array {
    const numbers = allocate(Float64Array, rows.length);
    for (let index = 0; index < rows.length; index++) numbers[index] = rows[index] + by;
    return numbers;
  },
);
