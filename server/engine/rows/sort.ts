import { invalid } from "../../../errors/transept-error.js";
import { type Field, isOrdered, typeName } from "../../../workers/columns/types.js";
import type { RowOrder } from "../../../workers/live/row-order.js";
import type { LiveColumn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { type LiveOperator, onlyAdds } from "../live/operator.js";
import type { Operation } from "../operation.js";
import { fieldIndex } from "../schema.js";
import { withMoves } from "./moves.js";
import { sortedRows } from "./sorted-rows.js";

export interface SortKey {
  readonly name: string;
  readonly descending: boolean;
}

function requireOrdered(fields: readonly Field[], names: readonly string[]): void {
  for (const name of names) {
    const { type } = fields[fieldIndex(fields, name)];
    if (!isOrdered(type))
      throw invalid(`The column ${JSON.stringify(name)} is a ${typeName(type)}, which has no order. Sort by another.`);
  }
}

/** A stable sort. It also sorts each group of a partitioned table, so it needs no `within`. */
export function sort(keys: readonly SortKey[]): Operation {
  const names = keys.map(({ name }) => name);
  const descending = keys.map((key) => key.descending);
  return {
    async run([table], context) {
      requireOrdered(table.fields, names);
      if (keys.length === 0) return table;
      return table.take(await sortedRows(await table.load(context, names), context, descending));
    },
    follow([parent]) {
      requireOrdered(parent.fields, names);
      return followSort(parent, parent.columnsNamed(names), descending);
    },
  };
}

/** A live sort has no state: it is its parent's rows under another order. */
function followSort(parent: LiveTable, keys: readonly LiveColumn[], descending: readonly boolean[]): LiveOperator {
  const keyOrder = ({ current }: LiveColumn, at: number): RowOrder =>
    descending[at] ? { by: "reverse", of: { by: "column", column: current } } : { by: "column", column: current };
  return {
    fields: [...parent.fields],
    columns: [...parent.columns],
    retention: keys.length > 0 && onlyAdds(parent.retention) ? "addOnly" : parent.retention,
    order: () => ({ by: "each", orders: [...keys.map(keyOrder), parent.order()] }),
    tick: ([delta], context) => withMoves(parent, delta, keys, context),
  };
}
