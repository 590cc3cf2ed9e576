/** The columns of formulas on static tables. One that is not yet computed is computed only for the rows wanted. */

import type { Expression } from "../../formula/typed.js";
import { withResults } from "../functions/results.js";
import { LazyColumn, Table } from "../table.js";
import { computeColumn } from "./evaluate.js";
import { keptRows, keptSupply, type LazySupply, type RowSource, slicedRows } from "./row-source.js";

const pending = new WeakMap<LazyColumn, { readonly expression: Expression; readonly rows: RowSource }>();

export function formulaColumn(expression: Expression, rows: RowSource): LazyColumn {
  const column: LazyColumn = new LazyColumn(
    async (context) => {
      const computed = await computeColumn(expression, await withResults(expression, rows, context), context);
      pending.delete(column);
      return computed;
    },
    (start, end) => formulaColumn(expression, slicedRows(rows, start, end)),
  );
  pending.set(column, { expression, rows });
  return column;
}

/** As `table.take`, but a formula that is still to be computed never sees the rows that are left out. */
export function keepRows(table: Table, kept: Uint32Array): Table {
  const narrowed = new Map<LazySupply, LazySupply>();
  const narrow = (whole: LazySupply): LazySupply => {
    const formula = whole instanceof LazyColumn ? pending.get(whole) : undefined;
    const part =
      narrowed.get(whole) ??
      (formula === undefined
        ? keptSupply(whole, kept)
        : formulaColumn(formula.expression, keptRows(formula.rows, kept, narrow)));
    narrowed.set(whole, part);
    return part;
  };
  return new Table(table.fields, kept.length, table.columns.map(narrow) as LazyColumn[]);
}
