/** The aggregates on offer, under the names that the command line gives them. */
import { DataType } from "apache-arrow";
import { agg } from "../../agg.js";
import type { Aggregation } from "../../aggregation.js";
import { type Column, isNumeric, isOrdered } from "./columns.js";

interface Kind {
  readonly label: string;
  /** Its name in `agg`, in each client. */
  readonly method: keyof typeof agg;
  readonly python: string;
  readonly argument?: "percentile" | "weight";
  accepts(column: Column): boolean;
}

const isAny = (): boolean => true;
const isSummable = (column: Column): boolean => isNumeric(column) || DataType.isDuration(column.type);

const kinds = {
  sum: { label: "Sum", method: "sum", python: "sum_", accepts: isSummable },
  avg: { label: "Average", method: "avg", python: "avg", accepts: isNumeric },
  min: { label: "Minimum", method: "min", python: "min_", accepts: isOrdered },
  max: { label: "Maximum", method: "max", python: "max_", accepts: isOrdered },
  count: { label: "Count", method: "count", python: "count_", accepts: isAny },
  median: { label: "Median", method: "median", python: "median", accepts: isOrdered },
  pct: { label: "Percentile", method: "pct", python: "pct", accepts: isOrdered, argument: "percentile" },
  std: { label: "Standard deviation", method: "std", python: "std", accepts: isNumeric },
  var: { label: "Variance", method: "var", python: "var", accepts: isNumeric },
  abs_sum: { label: "Absolute sum", method: "absSum", python: "abs_sum", accepts: isSummable },
  weighted_sum: {
    label: "Weighted sum",
    method: "weightedSum",
    python: "weighted_sum",
    accepts: isNumeric,
    argument: "weight",
  },
  weighted_avg: {
    label: "Weighted average",
    method: "weightedAvg",
    python: "weighted_avg",
    accepts: isNumeric,
    argument: "weight",
  },
  first: { label: "First", method: "first", python: "first", accepts: isAny },
  last: { label: "Last", method: "last", python: "last", accepts: isAny },
  count_distinct: { label: "Count distinct", method: "countDistinct", python: "count_distinct", accepts: isOrdered },
  distinct: { label: "Distinct", method: "distinct", python: "distinct", accepts: isOrdered },
  unique: { label: "Unique", method: "unique", python: "unique", accepts: isOrdered },
} satisfies Record<string, Kind>;

export type KindName = keyof typeof kinds;
export const KINDS: Readonly<Record<KindName, Kind>> = kinds;
export const KIND_NAMES = Object.keys(kinds) as KindName[];

export interface Aggregate {
  readonly kind: KindName;
  readonly argument?: string;
}

/** A result's name, and the column that it is of. A count is of none. */
export interface Output extends Aggregate {
  readonly name: string;
  readonly column?: string;
}

/** A name for a result that says what it is, and needs no quoting. */
export function identifierOf({ kind, column }: Omit<Output, "name">): string {
  return kind === "count" ? kind : `${kind}_${column}`.replace(/[^\p{L}\p{Nd}_]/gu, "");
}

/** What `agg`'s method takes, which is the same in both clients. */
export function argumentsOf({ kind, argument = "", name, column }: Output): (string | number)[] {
  if (kind === "count") return [name];
  const leading = { percentile: [Number(argument)], weight: [argument], none: [] }[KINDS[kind].argument ?? "none"];
  return [...leading, `${name}=${column}`];
}

export function aggregationOf(output: Output): Aggregation {
  return Reflect.apply(agg[KINDS[output.kind].method], agg, argumentsOf(output));
}

export function labelOf({ kind, argument }: Aggregate): string {
  if (kind === "pct") return `Percentile ${Number((Number(argument) * 100).toPrecision(12))}`;
  return KINDS[kind].argument === "weight" ? `${KINDS[kind].label} by ${argument}` : KINDS[kind].label;
}
