/** update, view and select: columns from formulas. */

import type { Field } from "../../../workers/columns/types.js";
import { concatIds } from "../../../workers/live/id-list.js";
import { callsIn, clientFunctionIn, isCalledOnce } from "../../formula/calls/call.js";
import type { Scope } from "../../formula/checker.js";
import { checkFilter, type Filter } from "../../formula/filters.js";
import { checkFormula, type Formula } from "../../formula/formulas.js";
import type { Context } from "../context.js";
import { checkedOperation } from "../functions/learning.js";
import { withResults } from "../functions/results.js";
import { type Delta, type LiveColumn, modifiedIn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { type LiveOperator, onlyAdds } from "../live/operator.js";
import { Store } from "../live/store.js";
import type { Operation } from "../operation.js";
import { fieldIndex, hasField } from "../schema.js";
import { Table } from "../table.js";
import { computeColumn } from "./evaluate.js";
import { formulaColumn } from "./formula-column.js";
import { clockNow, LiveRows, retentionWith } from "./live-rows.js";
import { inputRows, isPositional, type TableRows } from "./table-rows.js";

export interface FormulaOptions {
  /** Whether the result has all the input's columns too, or only those that the formulas name. */
  readonly keeps: "all" | "named";
  /** What a static table computes at once: nothing, the formulas that may fail, or every column. */
  readonly computes: "nothing" | "fallible" | "everything";
}

const LAZY_UPDATE: FormulaOptions = { keeps: "all", computes: "nothing" };

/** One formula, applied to the columns that those before it left. */
interface Assignment {
  readonly formula: Formula;
  readonly fields: readonly Field[];
  /** The column that it adds or replaces. */
  readonly slot: number;
  /** The column that it only renames, if that is all it does. */
  readonly copies: number | undefined;
}

interface Layout {
  readonly assignments: readonly Assignment[];
  /** The result's columns, among all those that there are at the end. */
  readonly slots: readonly number[];
  readonly fields: readonly Field[];
}

type Check = (fields: readonly Field[], scope: Scope) => Formula;

function layOut(checks: readonly Check[], input: readonly Field[], scope: Scope, keepsAll: boolean): Layout {
  // A copy, since a live transpose may add to its fields.
  let fields: readonly Field[] = [...input];
  const assignments = checks.map((check): Assignment => {
    const formula = check(fields, scope);
    const { name, root } = formula;
    const before = fields;
    const copies =
      root.kind === "input" && root.input.kind === "column" ? fieldIndex(fields, root.input.name) : undefined;
    const slot = hasField(fields, name) ? fieldIndex(fields, name) : fields.length;
    const field = copies === undefined ? { name, type: root.type } : { ...fields[copies], name };
    if (copies !== slot) fields = fields.toSpliced(slot, 1, field);
    return { formula, fields: before, slot, copies };
  });
  const named = new Set([
    ...assignments.map(({ slot }) => slot),
    ...scope.within.map((name) => fieldIndex(fields, name)),
  ]);
  const slots = keepsAll || checks.length === 0 ? [...fields.keys()] : [...named];
  return { assignments, slots, fields: slots.map((slot) => fields[slot]) };
}

function computed({ assignments }: Layout): Formula[] {
  return assignments.filter(({ copies }) => copies === undefined).map(({ formula }) => formula);
}

async function run(
  layout: Layout,
  table: Table,
  rows: TableRows,
  { computes }: FormulaOptions,
  context: Context,
): Promise<Table> {
  const columns = [...table.columns];
  for (const { formula, fields, slot, copies } of layout.assignments) {
    const { reads, isGuarded } = formula.root;
    columns[slot] =
      copies === undefined ? formulaColumn(formula, rows.source(reads, { fields, columns })) : columns[copies];
    if ((isGuarded && computes !== "nothing") || callsIn(formula.root).some(isCalledOnce))
      await columns[slot].load(context);
  }
  const result = new Table(
    layout.fields,
    table.size,
    layout.slots.map((slot) => columns[slot]),
  );
  if (computes !== "everything") return rows.passKeysTo(result);
  await result.load(context);
  return result;
}

function follow(layout: Layout, parent: LiveTable, scope: Scope): LiveOperator {
  const retention = retentionWith(computed(layout), parent.retention);
  const store = new Store([], { overwrites: !onlyAdds(retention) });
  const all = [...parent.columns];
  const steps: { formula: Formula; rows: LiveRows; column: LiveColumn }[] = [];
  for (const { formula, fields, slot, copies } of layout.assignments) {
    if (copies === undefined) {
      const rows = new LiveRows(formula, parent, { fields, columns: all }, scope);
      steps.push({ formula, rows, column: store.addColumn(formula.root.type) });
    }
    all[slot] = copies === undefined ? steps[steps.length - 1].column : all[copies];
  }
  const columns = layout.slots.map((slot) => all[slot]);
  return {
    fields: layout.fields,
    columns,
    retention,
    store,
    clientFunction: clientFunctionIn(computed(layout)),
    order: () => parent.order(),
    async tick([received], context) {
      const now = clockNow();
      const changed = new Set(received.changed);
      let delta: Delta = { ...received, changed };
      for (const { formula, rows, column } of steps) {
        const due = await rows.advance(delta, now, context);
        if (due.ids.length === 0) continue;
        const values = await computeColumn(formula, await withResults(formula, due.rows, context), context);
        await store.writeColumn(column, values, 0, due.ids, context);
        if (due.ids.length > delta.added.length) changed.add(column);
        delta = { ...delta, modified: concatIds(delta.modified, due.disturbed) };
      }
      return { ...delta, modified: modifiedIn(delta, columns) };
    },
  };
}

function operationOf(layout: Layout, scope: Scope, options: FormulaOptions): Operation {
  return {
    isRowWise: options.computes !== "everything" && !computed(layout).some(({ root }) => root.reads.some(isPositional)),
    isRandom: computed(layout).some(({ root }) => root.reads.some(({ kind }) => kind === "draw")),
    run: ([table], context, isPart) => run(layout, table, inputRows(table, scope, isPart), options, context),
    follow: ([parent]) => follow(layout, parent, scope),
  };
}

function checkedFormulas(
  checks: readonly Check[],
  fields: readonly Field[],
  given: Scope,
  options: FormulaOptions,
): Operation {
  let reached = 0;
  const counting = checks.map(
    (check, at): Check =>
      (current, scope) => {
        reached = at;
        return check(current, scope);
      },
  );
  return checkedOperation(
    {
      check: (scope) => operationOf(layOut(counting, fields, scope, options.keeps === "all"), scope, options),
      upToCall(table, scope, context) {
        const earlier = layOut(checks.slice(0, reached), fields, scope, true);
        return run(earlier, table, inputRows(table, scope), LAZY_UPDATE, context);
      },
    },
    given,
  );
}

/** Formulas on a table with these fields. They are checked at once. Each sees the columns of those before it. */
export function formulaOperation(
  texts: readonly string[],
  fields: readonly Field[],
  scope: Scope,
  options: FormulaOptions,
): Operation {
  const checks = texts.map(
    (text, ordinal): Check =>
      (current, known) =>
        checkFormula(text, current, known, ordinal),
  );
  return checkedFormulas(checks, fields, scope, options);
}

/** Adds a bool column, never null, that says which rows pass a filter. */
export function filterColumnOperation(name: string, filter: Filter, fields: readonly Field[], scope: Scope): Operation {
  const check: Check = (current, known) => ({ name, ...checkFilter(filter, current, known) });
  return checkedFormulas([check], fields, scope, LAZY_UPDATE);
}
