import { allocate } from "../../../workers/columns/memory.js";
import type { Field } from "../../../workers/columns/types.js";
import { refilterKernel } from "../../../workers/live/formulas/refilter.js";
import type { Scope } from "../../formula/checker.js";
import { conditionFor } from "../../formula/conditions.js";
import { checkFilter, type Filter } from "../../formula/filters.js";
import type { Expression } from "../../formula/typed.js";
import { deltaSize } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import type { LiveOperator } from "../live/operator.js";
import type { Operation } from "../operation.js";
import { Table } from "../table.js";
import { selectRows } from "./evaluate.js";
import { keepRows } from "./formula-column.js";
import { clockNow, LiveRows, retentionWith } from "./live-rows.js";
import { keptSupply } from "./row-source.js";
import { isPositional, TableRows } from "./table-rows.js";

function follow(expression: Expression, parent: LiveTable, scope: Scope): LiveOperator {
  const rows = new LiveRows(expression, parent, parent, scope);
  let passes: Uint8Array = allocate(Uint8Array, 0);
  return {
    fields: [...parent.fields],
    columns: [...parent.columns],
    retention: retentionWith([expression], parent.retention),
    order: () => parent.order(),
    async tick([delta], context) {
      const due = await rows.advance(delta, clockNow(), context);
      const passed = await selectRows(expression, due.rows, context);
      const task = { passes, removed: delta.removed, modified: delta.modified, tested: due.ids, passed };
      const { passes: grown, ...lists } = await context.run(refilterKernel, task, deltaSize(delta) + due.ids.length);
      passes = grown;
      return { ...lists, changed: delta.changed };
    },
  };
}

/** The rows that pass a filter, of a table with these fields. It is checked at once. */
export function whereOperation(filter: Filter, fields: readonly Field[], scope: Scope): Operation {
  const expression = checkFilter(filter, [...fields], scope);
  const { root } = expression;
  return {
    isRowWise: !root.reads.some(isPositional),
    conditionOn: () => conditionFor(root),
    async run([table], context) {
      const rows = new TableRows(table, scope);
      const kept = await selectRows(expression, rows.source(root.reads), context);
      if (kept.length === table.size) return rows.passKeysTo(new Table(table.fields, table.size, table.columns));
      return rows.passKeysTo(keepRows(table, kept), keptSupply(rows.keys, kept));
    },
    follow: ([parent]) => follow(expression, parent, scope),
  };
}
