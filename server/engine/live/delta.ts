import type { Column } from "../../../workers/columns/column.js";
import { NO_IDS } from "../../../workers/live/id-list.js";

/**
 * A column of a live table, indexed by row id. Tables that keep their parent's ids share these objects, and only
 * the `Store` that made one changes it. Read its two sides afresh in each tick, and never keep a dictionary code
 * between ticks: the store replaces them when they grow or are compacted.
 */
export interface LiveColumn {
  current: Column;
  /** Every row as it was before this tick. Between ticks it equals `current`. */
  previous: Column;
}

/**
 * What one tick did to a table. A row's id is fixed for its life, and may be reused afterwards.
 *
 * - `removed` applies first, so an id in both `removed` and `added` is a row that moved, or a new row.
 * - `modified` rows were there before and still are, and are in neither other list. No list repeats an id.
 * - Rows that are not removed keep their relative order.
 * - `added` is in the table's order. An operator need not sort it: its table does.
 */
export interface Delta {
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
  /** The columns in which a modified row may differ. It may also hold columns that the table lacks. */
  readonly changed: ReadonlySet<LiveColumn>;
}

export const NO_CHANGE: Delta = { removed: NO_IDS, added: NO_IDS, modified: NO_IDS, changed: new Set() };

export function deltaSize({ removed, added, modified }: Delta): number {
  return removed.length + added.length + modified.length;
}

/** The modified rows, if any of these columns may have changed in them, and else none. */
export function modifiedIn(delta: Delta, columns: readonly LiveColumn[]): Uint32Array {
  return columns.some((column) => delta.changed.has(column)) ? delta.modified : NO_IDS;
}

export function currentOf(columns: readonly LiveColumn[]): Column[] {
  return columns.map((column) => column.current);
}
