import { allocateColumn, type Column, dictionaryBytes } from "../../../workers/columns/column.js";
import type { Rows } from "../../../workers/columns/copy-rows.js";
import type { DataType } from "../../../workers/columns/types.js";
import { catchUpKernel, compactKernel, writeColumnKernel } from "../../../workers/live/table-upkeep.js";
import type { Context } from "../context.js";
import type { LiveColumn } from "./delta.js";

/** A dictionary is not worth compacting below this. */
const TOLERATED_BYTES = 1 << 18;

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
    await Promise.all(
      sources.map((source, at) => this.writeColumn(this.columns[at], source, sourceRows, ids, context)),
    );
  }

  /** Await one write to a column before starting the next. */
  async writeColumn(
    column: LiveColumn,
    source: Column,
    sourceRows: Rows,
    ids: Uint32Array,
    context: Context,
  ): Promise<void> {
    if (ids.length === 0) return;
    column.current = await context.run(
      writeColumnKernel,
      { source, sourceRows, target: column.current, ids },
      ids.length,
    );
    if (this.#overwrites) this.#written.set(column, [...(this.#written.get(column) ?? []), ids]);
    else column.previous = column.current;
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
