import type { Field } from "../../../workers/columns/types.js";
import { createKeyedRows, editKeysKernel, type KeyedRows } from "../../../workers/live/keyed-rows.js";
import type { RowOrder } from "../../../workers/live/row-order.js";
import { differsKernel } from "../../../workers/live/table-upkeep.js";
import type { Context } from "../context.js";
import type { Delta, LiveColumn } from "../live/delta.js";
import type { Batch } from "./batch.js";
import { QueuedSource } from "./queued-source.js";

const FIRST_ROWS = 1024;

interface KeyedBatch extends Batch {
  /** Then it has only the key columns, in the order of the keys. */
  readonly deletes?: boolean;
}

/** A source with one row for each key. A row is replaced in place, and a new key goes to the end. */
export class KeyedSource extends QueuedSource<KeyedBatch> {
  readonly keyPositions: readonly number[];
  #rows: KeyedRows;

  constructor(fields: readonly Field[], keyPositions: readonly number[]) {
    super(fields, "general");
    this.keyPositions = keyPositions;
    this.#rows = createKeyedRows(keyPositions.map((at) => fields[at].type));
  }

  override order(): RowOrder {
    return { by: "number", numbers: this.#rows.arrivals };
  }

  protected async apply(batches: readonly KeyedBatch[], context: Context): Promise<Delta> {
    const edits = batches.map(({ columns, size, deletes = false }) => ({
      keys: deletes ? columns : this.keyPositions.map((at) => columns[at]),
      size,
      deletes,
    }));
    const cost = batches.reduce((sum, batch) => sum + batch.size, 0);
    const { rows, writes, ...delta } = await context.run(editKeysKernel, { rows: this.#rows, edits }, cost);
    this.#rows = rows;
    const { modified } = delta;
    const changed = new Set<LiveColumn>();
    const writeColumn = async (column: LiveColumn, position: number): Promise<void> => {
      const part = this.keyPositions.includes(position) ? "keys" : "values";
      for (const [at, write] of writes.entries()) {
        if (write === null) continue;
        await this.store.writeColumn(column, batches[at].columns[position], write[part].rows, write[part].ids, context);
      }
      if (part === "keys") return;
      // A column that has changed at all nearly always shows it in the first rows, which saves a trip to the pool.
      for (const ids of [modified.subarray(0, FIRST_ROWS), modified.subarray(FIRST_ROWS)]) {
        if (ids.length === 0 || changed.has(column)) return;
        if (await context.run(differsKernel, { ...column, ids }, ids.length)) changed.add(column);
      }
    };
    await Promise.all(this.columns.map(writeColumn));
    return { ...delta, changed };
  }
}
