import { allocateColumn, type Column } from "../columns/column.js";
import { INSTANT } from "../columns/types.js";
import { defineKernel } from "../kernels/kernel.js";

/** `count` instants, a period apart. */
export const instantsKernel = defineKernel(
  import.meta.url,
  function instants({ first, period, count }: { first: bigint; period: bigint; count: number }): Column {
    const column = allocateColumn(INSTANT, count);
    const values = column.values as BigInt64Array;
    if (count > 0) values[0] = first;
    for (let row = 1; row < count; row++) values[row] = values[row - 1] + period;
    return column;
  },
);
