import { invalid, TranseptError } from "../../errors/transept-error.js";
import { type SubscribeResponse, SubscriptionService } from "../../proto/gen/transept/v1/subscriptions_pb.js";
import type { PlanNode } from "../plan-node.js";
import { abortError, type CallOptions } from "../transport.js";
import { type OneOrMany, toList } from "../values.js";
import { decodeUpdate, type TableUpdate } from "./update.js";

/** A part of a table. A range may reach past the table's end, and without a count it reaches to it. */
export interface Viewport {
  readonly firstRow?: number;
  readonly rowCount?: number;
  /** The columns by name, or else by `firstColumn` and `columnCount`. */
  readonly columns?: OneOrMany<string>;
  readonly firstColumn?: number;
  readonly columnCount?: number;
}

export interface SubscribeOptions extends CallOptions {
  readonly viewport?: Viewport;
  /** The most that the server keeps for a subscriber who is behind, up to the default of 32 MiB. */
  readonly maxPendingBytes?: number;
}

/** The server merges all ticks into one once this many updates are unread. Half of them are acknowledged at a time. */
const MOST_UNREAD = 8;

function requireCounts(counts: Record<string, number | undefined>): void {
  for (const [name, count] of Object.entries(counts)) {
    if (count !== undefined && count >>> 0 !== count)
      throw invalid(`${name} is ${count}. Give a whole number from 0 to ${2 ** 32 - 1}.`);
  }
}

function viewportMessage({ columns, firstRow, rowCount, firstColumn, columnCount }: Viewport) {
  const counts = { firstRow, rowCount, firstColumn, columnCount };
  requireCounts(counts);
  return { ...counts, columns: toList(columns) };
}

/** A table's updates, for one `for await` loop. It starts when the first is asked for. */
export class Subscription implements AsyncIterableIterator<TableUpdate> {
  readonly #node: PlanNode;
  readonly #updates: AsyncGenerator<TableUpdate, undefined>;
  readonly #closing = new AbortController();
  readonly #waiting = new Set<() => void>();
  #viewport: Viewport | undefined;
  #isStarted = false;
  #id: string | undefined;
  /** How many updates the loop has finished with. */
  #handled = 0;
  #end: { readonly error?: TranseptError } | undefined;

  /** @internal */
  constructor(node: PlanNode, { viewport, ...options }: SubscribeOptions) {
    this.#node = node;
    this.#viewport = viewport;
    this.#updates = this.#read(options);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<TableUpdate, undefined>> {
    return this.#updates.next();
  }

  /** Ends the subscription, also while the loop is waiting for an update. */
  return(): Promise<IteratorResult<TableUpdate, undefined>> {
    this.#closing.abort();
    this.#finish({});
    return this.#updates.return(undefined);
  }

  /** A snapshot of the new viewport follows. Updates of the old one may still come before it. */
  async moveViewport(viewport: Viewport, options: CallOptions = {}): Promise<void> {
    const message = viewportMessage(viewport);
    this.#viewport = viewport;
    if (!this.#isStarted) return;
    await this.#until(() => this.#id !== undefined, options);
    const request = { subscription: this.#id, viewport: message };
    await this.#node.connection.call(SubscriptionService.method.moveViewport, request, options);
  }

  /** Resolves when the loop has dealt with every change and move made so far. Never await it inside the loop. */
  async caughtUp(options: CallOptions = {}): Promise<void> {
    await this.#until(() => this.#id !== undefined, options);
    const request = { subscription: this.#id };
    const { updates } = await this.#node.connection.call(SubscriptionService.method.sync, request, options).catch(
      // The stream has ended, and is about to say why.
      (caught: TranseptError) => (caught.code === "NOT_FOUND" ? { updates: undefined } : Promise.reject(caught)),
    );
    await this.#until(() => updates !== undefined && this.#handled >= updates, options);
  }

  async *#read({ signal, maxPendingBytes }: SubscribeOptions): AsyncGenerator<TableUpdate, undefined> {
    const { connection } = this.#node;
    const cancel = (): void => this.#closing.abort(signal?.reason);
    const options = { signal: this.#closing.signal };
    signal?.addEventListener("abort", cancel);
    this.#isStarted = true;
    try {
      if (signal?.aborted) throw abortError(signal);
      requireCounts({ maxPendingBytes });
      const viewport = this.#viewport && viewportMessage(this.#viewport);
      const request = {
        plan: await this.#node.plan(options),
        viewport,
        maxPendingBytes,
        maxUnacknowledged: MOST_UNREAD,
      };
      const messages: SubscribeResponse[] = [];
      let update: TableUpdate | undefined;
      for await (const message of connection.stream(SubscriptionService.method.subscribe, request, options)) {
        messages.push(message);
        if (message.summary === undefined) continue;
        this.#id = message.summary.subscription;
        this.#wake();
        update = decodeUpdate(messages.splice(0), message.summary, update);
        yield update;
        if (options.signal.aborted) throw abortError(options.signal);
        if (++this.#handled % (MOST_UNREAD / 2) === 0) this.#acknowledge();
        this.#wake();
      }
    } catch (caught) {
      if (this.#end !== undefined) return;
      this.#finish({ error: TranseptError.from(caught) });
      throw caught;
    } finally {
      signal?.removeEventListener("abort", cancel);
      this.#finish({});
    }
  }

  #acknowledge(): void {
    const request = { subscription: this.#id, updates: BigInt(this.#handled) };
    // Where this fails the stream has ended, and says why itself.
    this.#node.connection.call(SubscriptionService.method.acknowledge, request).catch(() => undefined);
  }

  #finish(end: { readonly error?: TranseptError }): void {
    this.#end ??= end;
    this.#wake();
  }

  #wake(): void {
    for (const resume of this.#waiting) resume();
  }

  /** It also returns once the subscription has ended without an error. */
  async #until(holds: () => boolean, { signal }: CallOptions): Promise<void> {
    while (!holds() && this.#end === undefined) {
      if (signal?.aborted) throw abortError(signal);
      await new Promise<void>((resolve) => {
        const resume = (): void => {
          this.#waiting.delete(resume);
          signal?.removeEventListener("abort", resume);
          resolve();
        };
        this.#waiting.add(resume);
        signal?.addEventListener("abort", resume);
      });
    }
    if (this.#end?.error !== undefined) throw this.#end.error;
  }
}
