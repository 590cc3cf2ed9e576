import type { Field } from "../../../workers/columns/types.js";
import type { RowOrder } from "../../../workers/live/row-order.js";
import type { Context } from "../context.js";
import { type Delta, type LiveColumn, NO_CHANGE } from "../live/delta.js";
import type { LiveOperator, Retention } from "../live/operator.js";
import { Store } from "../live/store.js";
import type { Batch } from "./batch.js";

/** A live table without parents. All that is queued by the time of a tick goes into that one tick. */
export abstract class QueuedSource<Queued extends Batch = Batch> implements LiveOperator {
  readonly fields: readonly Field[];
  readonly retention: Retention;
  readonly store: Store;
  readonly queue: Queued[] = [];

  constructor(fields: readonly Field[], retention: Retention) {
    // Later rows may have nulls, whatever the first ones declared.
    this.fields = fields.map(({ required: _, ...field }) => field);
    this.retention = retention;
    this.store = new Store(
      fields.map((field) => field.type),
      { overwrites: retention !== "append" },
    );
  }

  get columns(): readonly LiveColumn[] {
    return this.store.columns;
  }

  order(): RowOrder {
    return { by: "id" };
  }

  async tick(_: readonly Delta[], context: Context): Promise<Delta> {
    if (this.queue.length === 0 && this.retention !== "blink") return NO_CHANGE;
    return this.apply(this.queue.splice(0), context);
  }

  protected abstract apply(batches: readonly Queued[], context: Context): Promise<Delta>;
}
