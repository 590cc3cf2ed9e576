import type { Column } from "../../../columns/column.js";
import { allocate } from "../../../columns/memory.js";
import { INT64, listOf } from "../../../columns/types.js";
import { defineKernel } from "../../../kernels/kernel.js";

/** A list for each group, of its rows as int64. `order` says which group each list is of. */
export const rowPositionsKernel = defineKernel(
  import.meta.url,
  function rowPositions({ offsets, rows, order }: Record<"offsets" | "rows" | "order", Uint32Array>): Column {
    const positions = allocate<BigInt64Array>(BigInt64Array, rows.length);
    const words = new Uint32Array(positions.buffer);
    for (let index = 0; index < rows.length; index++) words[index * 2] = rows[index];
    const items = { type: INT64, length: rows.length, values: positions, validity: null, dictionary: null };
    return {
      type: listOf(INT64),
      length: order.length,
      values: new Int32Array(order.buffer, order.byteOffset, order.length),
      validity: null,
      dictionary: { kind: "list", size: order.length, offsets, items },
    };
  },
);
