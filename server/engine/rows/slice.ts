import { type RowWindow, rowsInWindowsKernel, windowRange } from "../../../workers/kernels/row-window.js";
import { createSliceState, sliceTickKernel } from "../../../workers/live/rows/slice.js";
import type { Context } from "../context.js";
import { groupRows } from "../grouping.js";
import { currentOf, deltaSize } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import type { LiveOperator, Retention } from "../live/operator.js";
import type { Operation } from "../operation.js";
import type { Scan } from "../scan.js";
import type { Table } from "../table.js";
import { withMoves } from "./moves.js";

/** Putting a row in a tree, or taking it out, costs about as much as visiting this many. */
const TREE_COST = 16;

/** The rows in a window of the table, or of each group of `within`. They keep the table's order. */
export function slice(window: RowWindow, within: readonly string[] = []): Operation {
  const follow = ([parent]: readonly LiveTable[]): LiveOperator => followSlice(parent, window, within);
  if (within.length > 0) {
    return {
      follow,
      async run([table], context) {
        const { ids, firstRows } = await groupRows(await table.load(context, within), table.size, context);
        const task = { window, groups: ids, groupCount: firstRows.length };
        return table.take(await context.run(rowsInWindowsKernel, task, table.size));
      },
    };
  }
  return {
    follow,
    run: async ([table]) => sliceTable(table, window),
    runOverScan: async (scan, _, context) => sliceTable(await openEnough(scan, window, context), window),
  };
}

function sliceTable(table: Table, window: RowWindow): Table {
  const { start, end } = windowRange(window, table.size);
  return table.slice(start, end);
}

/** The part of a scan in which the window falls as it does in the whole. */
function openEnough(scan: Scan, window: RowWindow, context: Context): Promise<Table> {
  if (window.by !== "position") return scan.toTable(context);
  const { start, stop } = window;
  if (start >= 0 && stop >= 0) return scan.ends("first", stop, context);
  const isAtEnd = start < 0 && (stop < 0 || stop === Number.POSITIVE_INFINITY);
  return isAtEnd ? scan.ends("last", -start, context) : scan.toTable(context);
}

/** Over a table that only appends, a window whose start is fixed only grows. */
function retentionOf(parent: Retention, window: RowWindow, isGrouped: boolean): Retention {
  if (parent === "blink") return parent;
  const isByPosition = window.by === "position";
  const hasFixedStart = window.by === "firstShare" || (isByPosition && window.start >= 0);
  if (parent !== "append" || !hasFixedStart) return "general";
  // Where the end follows the size, one group may take in a row that is older than another group's.
  return isGrouped && !(isByPosition && window.stop >= 0) ? "addOnly" : "append";
}

function followSlice(parent: LiveTable, window: RowWindow, within: readonly string[]): LiveOperator {
  const keys = parent.columnsNamed(within);
  const keyTypes = keys.map((key) => key.current.type);
  let state = createSliceState(window, keyTypes);
  return {
    fields: [...parent.fields],
    columns: [...parent.columns],
    retention: retentionOf(parent.retention, window, keys.length > 0),
    order: () => parent.order(),
    async tick([delta], context) {
      const { changed, ...changes } = await withMoves(parent, delta, keys, context);
      const addsAtEnd = parent.retention === "append";
      const task = { ...changes, state, keyColumns: currentOf(keys), order: parent.order(), addsAtEnd };
      const { state: next, ...own } = await context.run(sliceTickKernel, task, deltaSize(delta) * TREE_COST);
      state = next;
      return { ...own, changed };
    },
  };
}
