import { allocateColumn, type Column, columnBytes } from "../../../workers/columns/column.js";
import type { Field } from "../../../workers/columns/types.js";
import type { Context } from "../context.js";
import type { Delta, LiveColumn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { gather, Table } from "../table.js";
import type { Change } from "./change.js";

/** Keeps track of what one subscriber has yet to be sent. Its methods run in a tick, or between two. */
export interface Follower {
  note(delta: Delta, context: Context): Promise<void>;
  /** What has changed since the snapshot or the last call. Undefined where only a new snapshot will do. */
  changes(context: Context): Promise<Change[] | undefined>;
}

/** The columns of a live table that a subscriber sees. */
export class ColumnsInView {
  readonly fields: readonly Field[];
  readonly columns: readonly LiveColumn[];

  constructor(table: LiveTable, positions: readonly number[]) {
    this.fields = positions.map((at) => table.fields[at]);
    this.columns = positions.map((at) => table.columns[at]);
  }

  async copy(ids: Uint32Array, context: Context): Promise<Table> {
    if (ids.length === 0) return Table.empty(this.fields);
    const columns = await Promise.all(this.columns.map((column) => gather(column.current, ids, context)));
    return new Table(this.fields, ids.length, columns);
  }

  /** Columns to write rows into. */
  blank(): Column[] {
    return this.fields.map((field) => allocateColumn(field.type, 0));
  }

  namesOf(changed: ReadonlySet<LiveColumn>): string[] {
    return this.fields.filter((_, at) => changed.has(this.columns[at])).map((field) => field.name);
  }
}

export function bytesOfColumns(columns: readonly Column[]): number {
  return columns.reduce((sum, column) => sum + columnBytes(column), 0);
}
