import type { TranseptError } from "../../../errors/transept-error.js";
import type { Field } from "../../../workers/columns/types.js";
import type { RowOrder } from "../../../workers/live/row-order.js";
import type { Context } from "../context.js";
import type { Delta, LiveColumn } from "./delta.js";
import type { Store } from "./store.js";

/**
 * What a table promises about its changes, which lets its dependents skip the state that retraction needs.
 *
 * - `append`: rows are only added, at the end.
 * - `addOnly`: rows are only added, anywhere.
 * - `blink`: each tick removes every row and adds new ones, and aggregations accumulate over them all.
 * - `general`: no promise.
 */
export type Retention = "append" | "addOnly" | "blink" | "general";

export function onlyAdds(retention: Retention): boolean {
  return retention === "append" || retention === "addOnly";
}

/** The part of a live table that is particular to its operation. */
export interface LiveOperator {
  /** A transpose may append to its fields and columns in a tick. A dependent keeps those that it started with. */
  readonly fields: readonly Field[];
  readonly columns: readonly LiveColumn[];
  readonly retention: Retention;
  /** It is a static table, and its first tick is its last. */
  readonly isConstant?: boolean;
  /** The name of a client's function that it calls, and without which it cannot tick. */
  readonly clientFunction?: string;
  /** Where it keeps the columns that it does not share with a parent. */
  readonly store?: Store;
  /** Asked for afresh each time, since the arrays in it are replaced as they grow. */
  order(): RowOrder;
  /**
   * Takes each parent's delta, and gives its own, at a cost that follows their size. In the first tick the parents
   * add all their rows. A source has no parents, and applies what it has queued. Throwing fails the table.
   */
  tick(deltas: readonly Delta[], context: Context): Promise<Delta>;
  /** Lets go of timers, connections and the like. Called once, when the table is dropped or fails. */
  close?(): void;
}

/** Something outside the graph that follows a table. */
export interface LiveListener {
  /** Called once every table has ticked, while `previous` still holds. The graph waits for it, so it must be quick. */
  onDelta(delta: Delta, context: Context): Promise<void>;
  onFailure(error: TranseptError): void;
}
