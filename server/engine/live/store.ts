import { allocateColumn, type Column, dictionaryBytes } from "../../../workers/columns/column.js";
import type { Rows } from "../../../workers/columns/copy-rows.js";
import type { DataType } from "../../../workers/columns/types.js";
import { catchUpKernel, compactKernel, writeColumnsKernel } from "../../../workers/live/table-upkeep.js";
import { type Context, POOL_THRESHOLD } from "../context.js";
import type { LiveColumn } from "./delta.js";

/** A dictionary is not worth compacting below this. */
const TOLERATED_BYTES = 1 << 18;
/** Starting on a column takes about as long as writing this many rows. */
const COST_PER_COLUMN = 32;

export interface Write {
  readonly column: LiveColumn;
  readonly source: Column;
  readonly sourceRows: Rows;
  readonly ids: Uint32Array;
}

/** The columns that a live table owns, indexed by its row ids. */
export class Store {
  readonly columns: LiveColumn[] = [];
  readonly #overwrites: boolean;
  readonly #written = new Map<LiveColumn, Uint32Array[]>();
  readonly #compactedBytes = new Map<LiveColumn, number>();

  /** A store that never writes to an id twice needs no second copy for the values before a tick. */
  constructor(types: readonly DataType[], { overwrites }: { overwrites: boolean }) {
    this.#overwrites = overwrites;
    for (const type of types) this.addColumn(type);
  }

  /** One more column, which is null in the rows below `rows`. */
  addColumn(type: DataType, rows = 0): LiveColumn {
    const current = allocateColumn(type, rows, { nullable: rows > 0 });
    const previous = this.#overwrites ? allocateColumn(type, rows, { nullable: rows > 0 }) : current;
    const column = { current, previous };
    this.columns.push(column);
    return column;
  }

  /** Writes rows of the sources at `ids`, one source for each column. `NO_ROW` writes a null. */
  async write(sources: readonly Column[], sourceRows: Rows, ids: Uint32Array, context: Context): Promise<void> {
    await this.writeColumns(
      sources.map((source, at) => ({ column: this.columns[at], source, sourceRows, ids })),
      context,
    );
  }

  /** Await one write to a column before starting the next. */
  writeColumn(column: LiveColumn, source: Column, sourceRows: Rows, ids: Uint32Array, context: Context): Promise<void> {
    return this.writeColumns([{ column, source, sourceRows, ids }], context);
  }

  /** Writes to different columns: side by side if there are many rows, and else in one call. */
  async writeColumns(all: readonly Write[], context: Context): Promise<void> {
    const writes = all.filter(({ ids }) => ids.length > 0);
    if (writes.length === 0) return;
    const cost = writes.reduce((sum, { ids }) => sum + ids.length + COST_PER_COLUMN, 0);
    if (writes.length > 1 && cost >= POOL_THRESHOLD) {
      await Promise.all(writes.map((write) => this.writeColumns([write], context)));
      return;
    }
    const task = writes.map(({ column, source, sourceRows, ids }) => ({
      source,
      sourceRows,
      target: column.current,
      ids,
    }));
    const targets = await context.run(writeColumnsKernel, task, cost);
    writes.forEach(({ column, ids }, at) => {
      column.current = targets[at];
      if (this.#overwrites) this.#written.set(column, [...(this.#written.get(column) ?? []), ids]);
      else column.previous = column.current;
    });
  }

  /** Ends a tick. `members` marks the table's `size` rows. */
  async settle(members: Uint8Array, size: number, context: Context): Promise<void> {
    const writes = [...this.#written];
    this.#written.clear();
    await Promise.all(
      writes.map(async ([column, written]) => {
        const { current, previous } = column;
        const rows = written.reduce((sum, ids) => sum + ids.length, 0);
        if (this.#isBloated(column, rows >= size)) {
          [column.current, column.previous] = await context.run(
            compactKernel,
            { column: current, members, size },
            current.length,
          );
          this.#compactedBytes.set(column, dictionaryBytes(column.current.dictionary));
        } else {
          column.previous = await context.run(catchUpKernel, { current, previous, written }, rows);
        }
      }),
    );
  }

  /** Compacting visits every row, so it waits until at least as many bytes have been added since the last time. */
  #isBloated(column: LiveColumn, isAllNew: boolean): boolean {
    const bytes = dictionaryBytes(column.current.dictionary);
    const compacted = this.#compactedBytes.get(column) ?? (isAllNew ? bytes : 0);
    this.#compactedBytes.set(column, compacted);
    return bytes > 2 * compacted + column.current.length + TOLERATED_BYTES;
  }
}
