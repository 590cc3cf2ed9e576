/** The aggregates of `aggBy`, `aggAllBy` and `keyedTranspose`. A column is `Name`, or `New = Old` to rename it. */
import { Aggregation } from "./aggregation.js";
import { type Filter, filterMessages } from "./filters.js";
import { type OneOrMany, type Scalar, toList, toValue } from "./values.js";

type Columns = OneOrMany<string>;

interface Averaging {
  /** Where the percentile divides the values evenly, average the two beside it. */
  readonly averageEvenlyDivided?: boolean;
}

function over(kind: string): (cols?: Columns) => Aggregation {
  return (cols) => new Aggregation({ kind, cols: toList(cols) });
}

function weighted(kind: string): (wcol: string, cols?: Columns) => Aggregation {
  return (wcol, cols) => new Aggregation({ kind, weight: wcol, cols: toList(cols) });
}

function sorted(kind: string): (orderBy: Columns, cols?: Columns) => Aggregation {
  return (orderBy, cols) => new Aggregation({ kind, orderBy: toList(orderBy), cols: toList(cols) });
}

export const agg = {
  /** The number of rows, nulls included, in a column of this name. */
  count: (col: string): Aggregation => new Aggregation({ kind: "count", cols: [col] }),
  /** The number of rows that pass every filter. */
  countWhere: (col: string, filters: OneOrMany<string | Filter>): Aggregation =>
    new Aggregation({ kind: "count_where", cols: [col], filters: filterMessages(filters) }),
  /**
   * `"Name = expression"`, in which the keys are values and the other columns are vectors. With `formulaParam`, an
   * expression in that name, which is applied to each of `cols`.
   */
  formula: (formula: string, cols?: Columns, { formulaParam }: { readonly formulaParam?: string } = {}): Aggregation =>
    new Aggregation({ kind: "formula", formula, formulaParam, cols: toList(cols) }),
  sum: over("sum"),
  absSum: over("abs_sum"),
  avg: over("avg"),
  /** The sample variance. */
  var: over("var"),
  /** The sample standard deviation. */
  std: over("std"),
  min: over("min"),
  max: over("max"),
  first: over("first"),
  last: over("last"),
  /** A list of the group's values, in the order of their rows. */
  group: over("group"),
  /** A column of constituents, each a table of its group's rows, for `PartitionedTable.fromPartitionedTable`. */
  partition: (col: string, { includeByColumns }: { readonly includeByColumns?: boolean } = {}): Aggregation =>
    new Aggregation({ kind: "partition", cols: [col], includeByColumns }),
  weightedSum: weighted("weighted_sum"),
  weightedAvg: weighted("weighted_avg"),
  /** The value in the row that sorts first, or the earliest of several that do. */
  sortedFirst: sorted("sorted_first"),
  /** The value in the row that sorts last, or the latest of several that do. */
  sortedLast: sorted("sorted_last"),

  median: (cols?: Columns, { averageEvenlyDivided }: Averaging = {}): Aggregation =>
    new Aggregation({ kind: "median", cols: toList(cols), average: averageEvenlyDivided }),

  /** The value at a percentile from 0 to 1, without interpolation. */
  pct: (percentile: number, cols?: Columns, { averageEvenlyDivided }: Averaging = {}): Aggregation =>
    new Aggregation({ kind: "pct", percentile, cols: toList(cols), average: averageEvenlyDivided }),

  countDistinct: (cols?: Columns, { countNulls }: { readonly countNulls?: boolean } = {}): Aggregation =>
    new Aggregation({ kind: "count_distinct", cols: toList(cols), includeNulls: countNulls }),

  /** A sorted list of the group's distinct values. */
  distinct: (cols?: Columns, { includeNulls }: { readonly includeNulls?: boolean } = {}): Aggregation =>
    new Aggregation({ kind: "distinct", cols: toList(cols), includeNulls }),

  /** The group's one value, or the sentinel where it has several. */
  unique: (
    cols?: Columns,
    { includeNulls, nonUniqueSentinel }: { readonly includeNulls?: boolean; readonly nonUniqueSentinel?: Scalar } = {},
  ): Aggregation =>
    new Aggregation({
      kind: "unique",
      cols: toList(cols),
      includeNulls,
      sentinel: nonUniqueSentinel === undefined ? undefined : toValue(nonUniqueSentinel),
    }),
} as const;
