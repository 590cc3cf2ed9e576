import { TranseptError } from "../../../errors/transept-error.js";
import type { Column } from "../../../workers/columns/column.js";
import type { Field } from "../../../workers/columns/types.js";
import { resultBytes } from "../aggregates/fold.js";
import { type AggregateRequest, type GroupingPlan, planGrouping, valueFor } from "../aggregates/outputs.js";
import type { Context } from "../context.js";
import type { Table } from "../table.js";

const MOST_COLUMNS = 100_000;

export const NEW_COLUMN_BEHAVIORS = ["FAIL", "IGNORE", "ADD"] as const;

export interface TransposeRequest {
  readonly rowBy: readonly string[];
  readonly columnBy: readonly string[];
  readonly aggregates: readonly AggregateRequest[];
  readonly initialGroups: Table | undefined;
  /** What a live transpose does with a column key that it did not start with. */
  readonly newColumnBehavior: (typeof NEW_COLUMN_BEHAVIORS)[number];
  /** The value of a cell that has no group, as a column of one row. */
  readonly fill: Column | undefined;
  readonly sortsColumns: boolean;
  /** Column names start with their aggregate's. */
  readonly prefixesNames: boolean;
  /** For each output, the kind of aggregate that its columns' metadata names. */
  readonly kinds: readonly string[];
}

export interface TransposePlan
  extends Pick<TransposeRequest, "newColumnBehavior" | "sortsColumns" | "prefixesNames" | "kinds"> {
  /** Its keys are the row keys and then the column keys, so each group is a cell. */
  readonly grouping: GroupingPlan;
  readonly rowKeys: readonly Field[];
  readonly columnKeys: readonly Field[];
  /** For each output, the fill in its type. */
  readonly fills: readonly Column[] | undefined;
}

export function planTranspose(request: TransposeRequest, fields: readonly Field[]): TransposePlan {
  const { rowBy, columnBy, aggregates, initialGroups, fill, newColumnBehavior, sortsColumns, prefixesNames, kinds } =
    request;
  const by = [...rowBy, ...columnBy];
  const grouping = planGrouping({ by, aggregates, initialGroups, keepsEmpty: initialGroups !== undefined }, fields);
  return {
    grouping,
    rowKeys: grouping.keys.slice(0, rowBy.length),
    columnKeys: grouping.keys.slice(rowBy.length),
    fills: fill && grouping.outputs.map(({ name, type }) => valueFor(name, type, fill, "fill")),
    newColumnBehavior,
    sortsColumns,
    prefixesNames,
    kinds,
  };
}

/** Refuses a transpose that is too wide, or whose `newCells` cells of each output would not fit in memory. */
export async function requireRoom(
  { grouping, rowKeys, columnKeys }: TransposePlan,
  rows: number,
  keys: number,
  newCells: number,
  context: Context,
): Promise<void> {
  const columns = rowKeys.length + keys * grouping.outputs.length;
  if (columns > MOST_COLUMNS) {
    const names = columnKeys.map((key) => JSON.stringify(key.name)).join(", ");
    throw new TranseptError(
      "RESOURCE_EXHAUSTED",
      `The transpose would have ${columns} columns, from ${keys} values of ${names}, and the limit is ${MOST_COLUMNS}. Filter or bin the column keys, or swap them with the row keys.`,
    );
  }
  await context.reserve(
    resultBytes(grouping.outputs, newCells) + newCells * 4,
    `A transpose of ${rows} rows and ${columns} columns`,
  );
}
