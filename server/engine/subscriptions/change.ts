import { NO_IDS } from "../../../workers/live/id-list.js";
import type { Table } from "../table.js";

/** Rows in the table's order, with their positions in the viewport. */
export interface PlacedTable {
  readonly table: Table;
  readonly positions: Uint32Array;
}

/** What turns the subscriber's copy into the table. `removed` is placed in the old rows, and the rest in the new. */
export interface Change {
  /** Then `added` is all that the viewport holds, without positions, and it replaces the copy. */
  readonly isSnapshot?: boolean;
  readonly added: PlacedTable;
  readonly removed?: PlacedTable;
  readonly modified?: PlacedTable & { readonly previous: Table; readonly columns: readonly string[] };
  /** The rows of the whole table. */
  readonly size: number;
}

export function snapshotOf(table: Table, size: number): Change {
  return { isSnapshot: true, added: { table, positions: NO_IDS }, size };
}

export function isEmpty({ isSnapshot, added, removed, modified }: Change): boolean {
  return !isSnapshot && [added, removed, modified].every((rows) => !rows?.table.size);
}
