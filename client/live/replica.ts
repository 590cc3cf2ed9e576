import type { Table as ArrowTable, Schema } from "apache-arrow";
import { objectsFromArrow, type Row } from "../rows/objects.js";
import type { CallOptions } from "../transport.js";
import type { SubscribeOptions, Subscription, Viewport } from "./subscription.js";
import type { TableUpdate } from "./update.js";

export interface ReplicaOptions extends SubscribeOptions {
  /** Called after each update has been applied, the first snapshot included. The next waits for it. */
  onUpdate?(update: TableUpdate, replica: Replica): void | Promise<void>;
}

/** @internal Only the rows from the first change on are moved, so appending costs nothing more. */
export function applyDelta<Item>(
  rows: Item[],
  { added, modified, positions }: TableUpdate,
  rowsOf: (table: ArrowTable) => Item[],
): void {
  const { removed: gone, added: places } = positions;
  let kept = gone[0] ?? rows.length;
  for (let from = kept, next = 0; from < rows.length; from++) {
    if (from === gone[next]) next++;
    else rows[kept++] = rows[from];
  }
  rows.length = kept;
  const arrivals = rowsOf(added);
  for (const row of arrivals) rows.push(row);
  for (let to = rows.length - 1, next = places.length - 1; next >= 0; to--)
    rows[to] = to === places[next] ? arrivals[next--] : rows[--kept];
  for (const [at, row] of rowsOf(modified).entries()) rows[positions.modified[at]] = row;
}

/** A copy of a table, or of a viewport on it, that is kept up to date in the background until it is closed. */
export class Replica {
  /** Resolves when it is closed, or a static table has been read. Rejects with the cause if the table fails. */
  readonly ended: Promise<void>;
  readonly #subscription: Subscription;
  #rows: Row[] = [];
  #last: TableUpdate | undefined;
  #failure: unknown;

  private constructor(subscription: Subscription, onUpdate: ReplicaOptions["onUpdate"]) {
    this.#subscription = subscription;
    this.ended = this.#follow(onUpdate);
    // A failure also shows in `rows`, so nobody has to listen here.
    this.ended.catch(() => undefined);
  }

  /** @internal */
  static async start(subscription: Subscription, { onUpdate }: ReplicaOptions): Promise<Replica> {
    const replica = new Replica(subscription, onUpdate);
    await replica.caughtUp();
    return replica;
  }

  /** The rows in view, as `toObjects` gives them. Later updates change the array. It throws once the table has failed. */
  get rows(): readonly Row[] {
    if (this.#failure !== undefined) throw this.#failure;
    return this.#rows;
  }

  /** The columns of the whole table. */
  get schema(): Schema {
    return (this.#last as TableUpdate).schema;
  }

  /** The number of rows of the whole table. */
  get size(): number {
    return (this.#last as TableUpdate).size;
  }

  /** Resolves when the copy shows every change made so far. Never await it inside `onUpdate`. */
  async caughtUp(options: CallOptions = {}): Promise<void> {
    await this.#subscription.caughtUp(options);
    if (this.#failure !== undefined) throw this.#failure;
  }

  /** Resolves when the copy shows the new viewport. */
  async moveViewport(viewport: Viewport, options: CallOptions = {}): Promise<void> {
    await this.#subscription.moveViewport(viewport, options);
    await this.caughtUp(options);
  }

  async close(): Promise<void> {
    await this.#subscription.return();
  }

  async #follow(onUpdate: ReplicaOptions["onUpdate"]): Promise<void> {
    try {
      for await (const update of this.#subscription) {
        if (update.isSnapshot) this.#rows = objectsFromArrow(update.added);
        else applyDelta(this.#rows, update, objectsFromArrow);
        this.#last = update;
        try {
          await onUpdate?.(update, this);
        } catch (caught) {
          // Known before leaving the loop ends the subscription, and so wakes those who wait for it.
          this.#failure = caught;
          throw caught;
        }
      }
    } catch (caught) {
      this.#failure = caught;
      throw caught;
    }
  }
}
