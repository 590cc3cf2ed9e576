import type { Column } from "../../../workers/columns/column.js";
import { allocate } from "../../../workers/columns/memory.js";
import type { RowOrder } from "../../../workers/live/row-order.js";
import { orderedIdsKernel } from "../../../workers/live/table-upkeep.js";
import type { Context } from "../context.js";

/** The row ids that put one or more columns, of ordered types and one length, in stable order. */
export function sortedRows(
  columns: readonly Column[],
  context: Context,
  descending: readonly boolean[] = [],
): Promise<Uint32Array> {
  const size = columns[0].length;
  const orders = columns.map(
    (column, at): RowOrder =>
      descending[at] ? { by: "reverse", of: { by: "column", column } } : { by: "column", column },
  );
  const members = allocate(Uint8Array, size).fill(1);
  return context.run(orderedIdsKernel, { members, size, order: { by: "each", orders } }, size);
}
