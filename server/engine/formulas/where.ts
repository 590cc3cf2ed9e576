import { allocate } from "../../../workers/columns/memory.js";
import type { Field } from "../../../workers/columns/types.js";
import { refilterKernel } from "../../../workers/live/formulas/refilter.js";
import { clientFunctionIn } from "../../formula/calls/call.js";
import type { Scope } from "../../formula/checker.js";
import { conditionFor } from "../../formula/conditions.js";
import { checkFilter, type Filter } from "../../formula/filters.js";
import type { Expression } from "../../formula/typed.js";
import { checkedOperation } from "../functions/learning.js";
import { withResults } from "../functions/results.js";
import { deltaSize } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import type { LiveOperator } from "../live/operator.js";
import type { Operation } from "../operation.js";
import { Table } from "../table.js";
import { selectRows } from "./evaluate.js";
import { keepRows } from "./formula-column.js";
import { clockNow, LiveRows, retentionWith } from "./live-rows.js";
import { keptSupply } from "./row-source.js";
import { inputRows, isPositional } from "./table-rows.js";

function follow(expression: Expression, parent: LiveTable, scope: Scope): LiveOperator {
  const rows = new LiveRows(expression, parent, parent, scope);
  let passes: Uint8Array = allocate(Uint8Array, 0);
  return {
    fields: [...parent.fields],
    columns: [...parent.columns],
    retention: retentionWith([expression], parent.retention),
    clientFunction: clientFunctionIn([expression]),
    order: () => parent.order(),
    async tick([delta], context) {
      const due = await rows.advance(delta, clockNow(), context);
      const passed = await selectRows(expression, await withResults(expression, due.rows, context), context);
      const task = { passes, removed: delta.removed, modified: delta.modified, tested: due.ids, passed };
      const { passes: grown, ...lists } = await context.run(refilterKernel, task, deltaSize(delta) + due.ids.length);
      passes = grown;
      return { ...lists, changed: delta.changed };
    },
  };
}

function operationOf(expression: Expression, scope: Scope): Operation {
  const { root } = expression;
  return {
    isRowWise: !root.reads.some(isPositional),
    isRandom: root.reads.some(({ kind }) => kind === "draw"),
    conditionOn: () => conditionFor(root),
    async run([table], context, isPart) {
      const rows = inputRows(table, scope, isPart);
      const kept = await selectRows(
        expression,
        await withResults(expression, rows.source(root.reads), context),
        context,
      );
      if (kept.length === table.size) return rows.passKeysTo(new Table(table.fields, table.size, table.columns));
      return rows.passKeysTo(keepRows(table, kept), keptSupply(rows.keys, kept));
    },
    follow: ([parent]) => follow(expression, parent, scope),
  };
}

/** The rows that pass a filter, of a table with these fields. It is checked at once. */
export function whereOperation(filter: Filter, fields: readonly Field[], given: Scope): Operation {
  return checkedOperation({ check: (scope) => operationOf(checkFilter(filter, [...fields], scope), scope) }, given);
}
