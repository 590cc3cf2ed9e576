/** Puts many rows of a sorted live table in order with the static sort, which is far quicker than comparing them. */
import type { Column } from "../../../workers/columns/column.js";
import type { RowOrder } from "../../../workers/live/row-order.js";
import type { Context } from "../context.js";
import { sortedRows } from "../rows/sorted-rows.js";
import { gather, gatherIds } from "../table.js";

/** Fewer rows are as quick to compare. */
const RADIX_FROM_ROWS = 4096;

interface Term {
  readonly order: RowOrder;
  readonly descending: boolean;
}

function termsOf(order: RowOrder, descending: boolean): Term[] {
  if (order.by === "reverse") return termsOf(order.of, !descending);
  return order.by === "each" ? order.orders.flatMap((each) => termsOf(each, descending)) : [{ order, descending }];
}

export interface SplitOrder {
  /** The columns by which the order starts, where sorting by them is worth it. */
  readonly keys: readonly { readonly column: Column; readonly descending: boolean }[];
  /** What breaks their ties. */
  readonly rest: RowOrder;
}

export function splitOrder(order: RowOrder, rows: number): SplitOrder {
  const terms = termsOf(order, false);
  const keys = [];
  for (const { order: term, descending } of terms) {
    if (term.by !== "column" || rows < RADIX_FROM_ROWS) break;
    keys.push({ column: term.column, descending });
  }
  if (keys.length === 0) return { keys, rest: order };
  const orders = terms
    .slice(keys.length)
    .map(({ order: of, descending }): RowOrder => (descending ? { by: "reverse", of } : of));
  return { keys, rest: { by: "each", orders } };
}

/** Sorts ids by the keys. Ties stay as they are. */
export async function sortByKeys(ids: Uint32Array, { keys }: SplitOrder, context: Context): Promise<Uint32Array> {
  if (keys.length === 0) return ids;
  const columns = await Promise.all(keys.map(({ column }) => gather(column, ids, context)));
  const descending = keys.map((key) => key.descending);
  return gatherIds(ids, await sortedRows(columns, context, descending), context);
}
