/** A subscriber that keeps its own copy of a table, and refuses any update that is not legal. */
import type { SubscribeOptions, Subscription, Table, TableUpdate } from "transept";
import { expect } from "vitest";
import { type PlainTable, toPlainTable } from "../support/plain-tables.js";

function expectSameRows(actual: unknown[], expected: unknown[], what: string): void {
  if (JSON.stringify(actual) !== JSON.stringify(expected)) expect(actual, what).toEqual(expected);
}

function applyDelta({ schema, rows: before }: PlainTable, update: TableUpdate): PlainTable {
  const { positions } = update;
  const [added, removed, modified, previous] = ["added", "removed", "modified", "modifiedPrevious"].map((kind) => {
    const table = toPlainTable(update[kind]);
    expectSameRows(table.schema, schema, `the columns of ${kind}`);
    return table.rows;
  });
  for (const [kind, rows] of Object.entries({ added, removed, modified })) {
    const listed = [...positions[kind]];
    expectSameRows(listed, [...new Set(positions[kind].toSorted())].slice(0, rows.length), `the positions of ${kind}`);
  }
  const gone = new Set(positions.removed);
  expectSameRows(
    removed,
    before.filter((_, at) => gone.has(at)),
    "the removed rows",
  );
  const kept = before.filter((_, at) => !gone.has(at));
  const rows = new Array(kept.length + added.length);
  for (const [at, position] of positions.added.entries()) rows[position] = added[at];
  if (positions.modified.some((position) => rows[position] !== undefined)) expect.unreachable("added and modified");
  for (let at = 0, next = 0; next < kept.length; at++) rows[at] ??= kept[next++];
  expectSameRows(
    previous,
    Array.from(positions.modified, (position) => rows[position]),
    "the previous values",
  );
  const unlisted = (row) => row.filter((_, at) => !update.modifiedColumns.includes(schema[at][0]));
  expectSameRows(modified.map(unlisted), previous.map(unlisted), "the columns that are not listed as modified");
  for (const [at, position] of positions.modified.entries()) rows[position] = modified[at];
  return { schema, rows };
}

export class CheckedCopy {
  readonly subscription: Subscription;
  readonly updates: TableUpdate[] = [];
  readonly #ended: Promise<void>;
  #copy: PlainTable;
  #paused: Promise<void> | undefined;

  constructor(table: Table, options: SubscribeOptions = {}) {
    this.subscription = table.subscribe(options);
    this.#ended = (async () => {
      for await (const update of this.subscription) {
        this.#copy = update.isSnapshot ? toPlainTable(update.added) : applyDelta(this.#copy, update);
        this.updates.push(update);
        await this.#paused;
      }
    })();
    this.#ended.catch(() => undefined);
  }

  /** The copy, once it has every change so far. */
  async current(): Promise<PlainTable> {
    await Promise.race([this.#ended, this.subscription.caughtUp().catch(() => this.#ended)]);
    return this.#copy;
  }

  /** Does the work without reading any further. */
  async whilePaused(work: () => Promise<void>): Promise<void> {
    this.#paused = work();
    await this.#paused;
  }

  async close(): Promise<void> {
    await this.subscription.return();
    await this.#ended;
  }
}
