import type { Field } from "../../workers/columns/types.js";
import type { Condition } from "../../workers/kernels/conditions.js";
import type { GroupingRequest } from "./aggregates/outputs.js";
import type { Context } from "./context.js";
import type { LiveTable } from "./live/live-table.js";
import type { LiveOperator } from "./live/operator.js";
import type { Scan } from "./scan.js";
import type { Table } from "./table.js";

/**
 * One table operation with its arguments, ready for inputs of any kind.
 *
 * There is no separate schema check: to learn a result's columns, the planner runs it on tables without rows.
 */
export interface Operation {
  /** Computes the result where every input is static. `isPart` says that the first is only a part of a scan. */
  run(inputs: readonly Table[], context: Context, isPart?: boolean): Promise<Table>;
  /** Makes the operator of the result where some input is live. The static ones arrive as constant live tables. */
  follow(inputs: readonly LiveTable[], context: Context): LiveOperator | Promise<LiveOperator>;
  /** Running it on each part of its first input, and putting the results end to end, gives the same answer. */
  readonly isRowWise?: boolean;
  /** Its columns depend on its inputs' rows, so it cannot be tried without them. */
  readonly needsRows?: boolean;
  /** It draws random numbers, which follow from each row's position in the whole input. */
  readonly isRandom?: boolean;
  /** All it does to the rows is this aggregation. */
  readonly grouping?: GroupingRequest;
  /** All it does to the rows is to pick these columns. */
  picks?(fields: readonly Field[]): readonly { readonly field: Field; readonly from: number }[];
  /** For a filter, which changes no column: what every row that it keeps must meet. A scan skips parts by it. */
  conditionOn?(fields: readonly Field[]): Condition;
  /** Computes the result from a first input that is read a part at a time. */
  runOverScan?(scan: Scan, others: readonly Table[], context: Context): Promise<Table>;
}
