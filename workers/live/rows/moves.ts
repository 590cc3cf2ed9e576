import type { Column } from "../../columns/column.js";
import { inTurn, valueComparator } from "../../columns/compare.js";
import { defineKernel } from "../../kernels/kernel.js";
import { concatIds, IdList } from "../id-list.js";
import { orderComparator, type RowOrder, sortIds } from "../row-order.js";

interface KeyedChanges {
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
  readonly keys: readonly { readonly current: Column; readonly previous: Column }[];
  readonly order: RowOrder;
}

/** Turns each modified row whose keys really differ into a removal and an addition. `added` stays in order. */
export const splitMovesKernel = defineKernel(import.meta.url, function splitMoves(task: KeyedChanges) {
  const compare = inTurn(task.keys.map(({ current, previous }) => valueComparator(current, previous)));
  const [stayed, moved] = [new IdList(), new IdList()];
  for (const id of task.modified) (compare(id, id) === 0 ? stayed : moved).push(id);
  return {
    removed: concatIds(task.removed, moved.toArray()),
    added: sortIds(concatIds(task.added, moved.toArray()), orderComparator(task.order)),
    modified: stayed.toArray(),
  };
});
