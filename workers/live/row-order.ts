import type { Column } from "../columns/column.js";
import { type Comparator, inTurn, valueComparator } from "../columns/compare.js";
import { allocate, sharedIds } from "../columns/memory.js";

/**
 * How a live table orders its row ids, as plain data, so that any thread can compare two rows. It holds for the
 * rows that the table has now, and says nothing of those just removed. No two rows of a table tie.
 */
export type RowOrder =
  | { readonly by: "id" }
  /** By `numbers[id]`, such as the order of arrival. */
  | { readonly by: "number"; readonly numbers: Float64Array }
  | { readonly by: "column"; readonly column: Column }
  | { readonly by: "reverse"; readonly of: RowOrder }
  /** As another table orders `ids[id]`. */
  | { readonly by: "source"; readonly ids: Uint32Array; readonly of: RowOrder }
  /** By the first order, with ties going to the next. */
  | { readonly by: "each"; readonly orders: readonly RowOrder[] }
  /** By `parts[id]`, and within a part by that part's order. */
  | { readonly by: "part"; readonly parts: Uint32Array; readonly orders: readonly RowOrder[] };

export function orderComparator(order: RowOrder): Comparator {
  switch (order.by) {
    case "id":
      return (a, b) => a - b;
    case "number": {
      const { numbers } = order;
      return (a, b) => numbers[a] - numbers[b];
    }
    case "column":
      return valueComparator(order.column);
    case "reverse": {
      const compare = orderComparator(order.of);
      return (a, b) => compare(b, a);
    }
    case "source": {
      const { ids } = order;
      const compare = orderComparator(order.of);
      return (a, b) => (ids[a] === ids[b] ? 0 : compare(ids[a], ids[b]));
    }
    case "each":
      return inTurn(order.orders.map(orderComparator));
    case "part": {
      const { parts } = order;
      const comparators = order.orders.map(orderComparator);
      return (a, b) => parts[a] - parts[b] || comparators[parts[a]](a, b);
    }
  }
}

function endOfRun(ids: Uint32Array, start: number, compare: Comparator): number {
  let end = Math.min(start + 1, ids.length);
  while (end < ids.length && compare(ids[end - 1], ids[end]) <= 0) end++;
  return end;
}

/** The ids in stable order: the same array if they already are. It merges the runs that it finds. */
export function sortIds(ids: Uint32Array, compare: Comparator): Uint32Array {
  let cuts = [0];
  while (cuts[cuts.length - 1] < ids.length) cuts.push(endOfRun(ids, cuts[cuts.length - 1], compare));
  if (cuts.length <= 2) return ids;
  let from = sharedIds(ids);
  let to: Uint32Array = allocate(Uint32Array, ids.length);
  while (cuts.length > 2) {
    const merged = [0];
    for (let run = 0; run + 1 < cuts.length; run += 2) {
      const middle = cuts[run + 1];
      const end = cuts[run + 2] ?? middle;
      for (let left = cuts[run], right = middle, at = left; at < end; at++) {
        const takesLeft = right === end || (left < middle && compare(from[left], from[right]) <= 0);
        to[at] = takesLeft ? from[left++] : from[right++];
      }
      merged.push(end);
    }
    [from, to, cuts] = [to, from, merged];
  }
  return from;
}
