/** The rows that Aggregate Columns pins to a grid. */
import type { Value } from "../../rows/objects.js";
import type { Total } from "../state/view.js";
import { aggregationOf, identifierOf, KINDS, labelOf, type Output } from "./aggregates.js";
import { type Column, columnsOf } from "./columns.js";
import type { Query } from "./query.js";
import { rowsOf } from "./rows.js";
import { polled, type Scope } from "./use-task.js";

/** Millions of distinct values would not fit in a cell, or in the page. */
const MOST_DISTINCT = 100;

export interface PinnedRow {
  readonly label: string;
  readonly place: Total["place"];
  /** By the name of the column that each is of. */
  readonly cells: ReadonlyMap<string, { readonly value: Value; readonly column: Column }>;
}

/** The columns that it could be of. One whose name another shares cannot be named. */
export function eligibleColumns({ kind }: Total, columns: readonly Column[]): string[] {
  const uses = new Map<string, number>();
  for (const { name } of columns) uses.set(name, (uses.get(name) ?? 0) + 1);
  return columns.filter((column) => uses.get(column.name) === 1 && KINDS[kind].accepts(column)).map(({ name }) => name);
}

export function chosenColumns(total: Total, columns: readonly Column[]): string[] {
  const wanted = total.columns && new Set(total.columns);
  return eligibleColumns(total, columns).filter((name) => wanted?.has(name) ?? true);
}

/** All the rows are one aggregation, so they take one pass and are of one tick. */
export function followTotals(query: Query, totals: readonly Total[], scope: Scope): AsyncGenerator<PinnedRow[]> {
  const outputs = totals.flatMap((total, row) =>
    chosenColumns(total, query.columns).map((column, at): Output & { row: number; column: string } => ({
      ...total,
      row,
      column,
      name: `${identifierOf({ kind: total.kind, column })}_${row}_${at}`,
    })),
  );
  const cuts = outputs
    .filter(({ kind }) => kind === "distinct")
    .map(({ name }) => `${name} = len(${name}) > ${MOST_DISTINCT} ? ${name}.subVector(0, ${MOST_DISTINCT}) : ${name}`);
  const whole = scope.own(query.table.aggBy(outputs.map(aggregationOf), [], { preserveEmpty: true }));
  const table = cuts.length === 0 ? whole : scope.own(whole.updateView(cuts));
  return polled(query.isLive && outputs.length > 0, scope, async () => {
    const rows = totals.map((total) => ({ label: labelOf(total), place: total.place, cells: new Map() }));
    if (outputs.length === 0) return rows;
    const result = await table.toArrow(scope);
    const [[values], columns] = [rowsOf(result), columnsOf(result.schema.fields)];
    for (const [at, { row, column }] of outputs.entries())
      rows[row].cells.set(column, { value: values[at], column: columns[at] });
    return rows;
  });
}
