import { EventEmitter, once } from "node:events";
import { TranseptError } from "../../../errors/transept-error.js";
import type { Context } from "../context.js";
import { LiveTable } from "../live/live-table.js";
import type { Relation } from "../relation.js";
import { LiveReader, type Reader, StaticReader, type Update } from "./readers.js";
import { columnsInView, type Viewport } from "./viewport.js";

export interface SubscriptionOptions {
  readonly viewport: Viewport;
  /** The most bytes to keep for a subscriber who is behind. */
  readonly budget: number;
  /** How many updates may be ahead of those acknowledged. */
  readonly mostUnacknowledged: number;
}

/** One subscriber's updates. Each is made only when the subscriber can take it, so all the ticks until then merge. */
export class Subscription {
  readonly #relation: Relation;
  readonly #reader: Reader;
  readonly #mostUnacknowledged: number;
  readonly #events = new EventEmitter().setMaxListeners(0);
  #viewport: Viewport;
  /** How many times there has been news, and how many of those the updates so far cover. */
  #news = 1;
  #newsRead = 0;
  #made = 0;
  #acknowledged = 0;
  #failure: TranseptError | undefined;

  constructor(relation: Relation, { viewport, budget, mostUnacknowledged }: SubscriptionOptions) {
    this.#relation = relation;
    this.#viewport = viewport;
    this.#mostUnacknowledged = mostUnacknowledged;
    this.#reader =
      relation instanceof LiveTable
        ? new LiveReader(relation, budget, () => this.#noteNews())
        : new StaticReader(relation);
  }

  /** Waits until there are updates and the subscriber can take them. The first is a snapshot. */
  async next(context: Context): Promise<Update[]> {
    const canRead = (): boolean =>
      this.#newsRead < this.#news && this.#made - this.#acknowledged < this.#mostUnacknowledged;
    try {
      await this.#until(canRead, context.signal);
      const news = this.#news;
      const updates = await this.#reader.read(this.#viewport, context);
      this.#newsRead = news;
      this.#made += updates.length;
      this.#events.emit("progress");
      return updates;
    } catch (caught) {
      this.#failure ??= TranseptError.from(caught);
      throw caught;
    }
  }

  /** A viewport that is refused leaves the old one in place. */
  move(viewport: Viewport): void {
    columnsInView(viewport, this.#relation.fields);
    this.#viewport = viewport;
    this.#noteNews();
  }

  acknowledge(updates: number): void {
    this.#acknowledged = Math.max(this.#acknowledged, updates);
    this.#events.emit("progress");
  }

  /** How many updates it takes to have seen every tick and every move so far. */
  async sync(signal: AbortSignal): Promise<number> {
    const news = this.#news;
    await this.#until(() => this.#newsRead >= news, signal);
    return this.#made;
  }

  close(): void {
    this.#failure ??= new TranseptError("CANCELLED", "The subscription has ended.");
    this.#events.emit("progress");
    this.#reader.close?.();
  }

  #noteNews(): void {
    this.#news++;
    this.#events.emit("progress");
  }

  async #until(holds: () => boolean, signal: AbortSignal): Promise<void> {
    while (!holds()) {
      if (this.#failure !== undefined) throw this.#failure;
      await once(this.#events, "progress", { signal }).catch(() => signal.throwIfAborted());
    }
  }
}
