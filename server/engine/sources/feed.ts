/** Live tables whose rows come from outside: a clock, a topic, a directory. */
import { TranseptError } from "../../../errors/transept-error.js";
import { columnBytes } from "../../../workers/columns/column.js";
import type { Field } from "../../../workers/columns/types.js";
import { Context } from "../context.js";
import type { Delta } from "../live/delta.js";
import { LiveTable } from "../live/live-table.js";
import type { Table } from "../table.js";
import { toBatch } from "./batch.js";
import { StreamSource } from "./stream-source.js";

/** With this much waiting for a tick, the producer is not asked for more. */
const MOST_QUEUED_BYTES = 16 << 20;
const MOST_QUEUED_BATCHES = 256;
/** A batch is garbage after its tick, and a long replay would otherwise pile up far more of it than it ever holds. */
const COLLECTED_EVERY_BYTES = 24 << 20;

export interface FeedOptions {
  readonly fields: readonly Field[];
  readonly retention: "append" | "blink";
  /** The rows that the table starts with. */
  readonly initial?: Table;
  /**
   * Yields rows as they come, and is not resumed while the table is behind. `context.signal` aborts when the table
   * is dropped or fails. Throwing fails the table, once it has shown all the earlier rows.
   */
  produce(context: Context): AsyncIterable<Table>;
}

export interface Feed {
  /** The caller holds it. */
  readonly table: LiveTable;
  /** Aborts when the table is dropped or fails, even before it has started. */
  readonly signal: AbortSignal;
  /** Call it once the table's first followers are in place, so that none misses a row. */
  start(): void;
}

class FeedSource extends StreamSource {
  readonly stopped = new AbortController();
  failure: TranseptError | undefined;

  override tick(deltas: readonly Delta[], context: Context): Promise<Delta> {
    return this.failure === undefined ? super.tick(deltas, context) : Promise.reject(this.failure);
  }

  close(): void {
    this.stopped.abort(new TranseptError("CANCELLED", "The table is no longer in use."));
  }
}

async function pump(table: LiveTable, source: FeedSource, options: FeedOptions, context: Context): Promise<void> {
  let applied: Promise<void> | undefined;
  let queuedBytes = 0;
  let uncollectedBytes = 0;
  try {
    for await (const rows of options.produce(context)) {
      const batch = await toBatch(rows, source.fields, context);
      context.signal.throwIfAborted();
      if (batch.size === 0) continue;
      if (source.queue.push(batch) === 1) queuedBytes = 0;
      const bytes = batch.columns.reduce((sum, column) => sum + columnBytes(column), 0);
      queuedBytes += bytes;
      uncollectedBytes += bytes;
      if (uncollectedBytes >= COLLECTED_EVERY_BYTES) {
        uncollectedBytes = 0;
        void context.pool.collector.collectAll();
      }
      applied = table.requestTick();
      if (queuedBytes >= MOST_QUEUED_BYTES || source.queue.length >= MOST_QUEUED_BATCHES) await applied;
    }
  } catch (caught) {
    if (context.signal.aborted) return;
    await applied;
    source.failure = TranseptError.from(caught);
    await table.requestTick();
  }
}

export async function createFeed(options: FeedOptions, context: Context): Promise<Feed> {
  const source = new FeedSource(options.fields, options.retention);
  if (options.initial !== undefined) source.queue.push(await toBatch(options.initial, source.fields, context));
  const table = await LiveTable.create([], context, () => source);
  const { signal } = source.stopped;
  const { pool } = context;
  return {
    table,
    signal,
    start() {
      if (!signal.aborted) void pump(table, source, options, new Context(pool, signal));
    },
  };
}
