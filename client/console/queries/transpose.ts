/** The transpose, and the figures that its heat map and its chart need. */
import { agg } from "../../agg.js";
import { cellText } from "../../rows/cell-text.js";
import type { SortKey, View } from "../state/view.js";
import { aggregationOf, identifierOf, type Output } from "./aggregates.js";
import { type Column, isNumeric } from "./columns.js";
import { describe, keysPresent, type Query } from "./query.js";
import { rowsOf } from "./rows.js";
import { polled, type Scope } from "./use-task.js";

export type Layout = Pick<View, "rows" | "cols" | "measures">;

export const MOST_SERIES = 10;
export const MOST_POINTS = { bar: 50, line: 1000 };

/** Names that every client takes, and that differ from each other and from the keys. */
export function outputsOf({ rows, cols, measures }: Layout): Output[] {
  const taken = new Set([...rows, ...cols]);
  return measures.map((measure) => {
    const wanted = identifierOf(measure);
    let name = wanted;
    for (let suffix = 2; taken.has(name); suffix++) name = `${wanted}_${suffix}`;
    taken.add(name);
    return { ...measure, name };
  });
}

export function orderOf({ order, rows }: Pick<View, "order" | "rows">, wide: Query): SortKey[] {
  const chosen = keysPresent(order, wide);
  return chosen.length > 0 ? chosen : rows.map((column) => ({ column, descends: false }));
}

/** Gives the transpose again whenever it has gained columns, since what is derived from it keeps those that it began with. */
export async function* followTranspose(source: Query, layout: Layout, scope: Scope): AsyncGenerator<Query> {
  const options = { newColumnBehavior: "ADD", sortColumns: true } as const;
  const plan = scope.own(
    source.table.keyedTranspose(outputsOf(layout).map(aggregationOf), layout.rows, layout.cols, options),
  );
  // A static one would otherwise be computed afresh for the grid, the chart and each sort.
  const table = source.isLive ? plan : scope.own(await plan.snapshot(scope));
  let width = -1;
  for await (const wide of polled(source.isLive, scope, () => describe(table, scope))) {
    if (wide.columns.length !== width) yield wide;
    width = wide.columns.length;
  }
}

/** The least and the greatest finite cell, by the name of the aggregate. */
export type Ranges = ReadonlyMap<string, readonly [least: number, most: number]>;

export async function* followRanges(source: Query, layout: Layout, scope: Scope): AsyncGenerator<Ranges> {
  const keys = [...layout.rows, ...layout.cols];
  const cells = await describe(scope.own(source.table.aggBy(outputsOf(layout).map(aggregationOf), keys)), scope);
  const names = cells.columns
    .slice(keys.length)
    .filter(isNumeric)
    .map(({ name }) => name);
  if (names.length === 0) return yield new Map();
  const finite = scope.own(
    cells.table.view(names.map((name) => `${name} = isFinite((double) ${name}) ? (double) ${name} : null`)),
  );
  const ends = names.flatMap((name, at) => [agg.min(`least${at}=${name}`), agg.max(`most${at}=${name}`)]);
  const table = scope.own(finite.aggBy(ends, [], { preserveEmpty: true }));
  yield* polled(source.isLive, scope, async () => {
    const [row] = rowsOf(await table.toArrow(scope));
    return new Map(names.map((name, at) => [name, [Number(row[2 * at]), Number(row[2 * at + 1])] as const]));
  });
}

export interface Plot {
  readonly aggregate: string | undefined;
  readonly labels: string[];
  readonly series: { readonly label: string; readonly values: (number | null)[] }[];
  /** Whether there are more rows or columns than these. */
  readonly isCut: boolean;
}

/** The first rows and columns of the first aggregate that is a number. */
export function followPlot(wide: Query, mostPoints: number, scope: Scope): AsyncGenerator<Plot> {
  const keys = wide.columns.filter(({ transposed }) => transposed === undefined);
  const numeric = wide.columns.filter((column) => column.transposed !== undefined && isNumeric(column));
  const aggregate = numeric[0]?.transposed?.aggregate;
  const all = numeric.filter(({ transposed }) => transposed?.aggregate === aggregate);
  const plotted = all.slice(0, MOST_SERIES);
  const narrow = scope.own(wide.table.view([...keys, ...plotted].map(({ name }) => name)));
  const table = scope.own(narrow.head(mostPoints + 1));
  const labelOf = ({ transposed }: Column): string => transposed?.keys.map(String).join(" · ") ?? "";
  return polled(wide.isLive, scope, async () => {
    const rows = rowsOf(await table.toArrow(scope));
    const hasMoreRows = rows.splice(mostPoints).length > 0;
    return {
      aggregate,
      labels: rows.map((row) => keys.map(({ type }, at) => cellText(row[at], type)).join(" · ")),
      series: plotted.map((column, at) => ({
        label: labelOf(column),
        values: rows.map((row) => (row[keys.length + at] === null ? null : Number(row[keys.length + at]))),
      })),
      isCut: hasMoreRows || all.length > plotted.length,
    };
  });
}
