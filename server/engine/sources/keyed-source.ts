import type { Field } from "../../../workers/columns/types.js";
import { createKeyedRows, editKeysKernel, type KeyedRows } from "../../../workers/live/keyed-rows.js";
import type { RowOrder } from "../../../workers/live/row-order.js";
import { differsKernel } from "../../../workers/live/table-upkeep.js";
import type { Context } from "../context.js";
import type { Delta } from "../live/delta.js";
import type { Batch } from "./batch.js";
import { QueuedSource } from "./queued-source.js";

export interface KeyedBatch extends Batch {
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
    const { rows, ids, ...delta } = await context.run(editKeysKernel, { rows: this.#rows, edits }, cost);
    this.#rows = rows;
    for (const [at, { columns, deletes }] of batches.entries())
      if (!deletes) await this.store.write(columns, 0, ids[at], context);
    const { modified } = delta;
    const differs = await context.runAll(
      differsKernel,
      this.columns.map(({ current, previous }) => ({ current, previous, ids: modified })),
      modified.length,
    );
    return { ...delta, changed: new Set(this.columns.filter((_, at) => differs[at])) };
  }
}
