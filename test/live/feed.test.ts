// No client can hold a tick still or make a source throw at will, so these drive the engine directly.
import { setImmediate as nextTurn } from "node:timers/promises";
import { afterAll, expect, test } from "vitest";
import { TranseptError } from "../../dist/errors/transept-error.js";
import { Context } from "../../dist/server/engine/context.js";
import { Pool } from "../../dist/server/engine/pool.js";
import { createFeed } from "../../dist/server/engine/sources/feed.js";
import { Table } from "../../dist/server/engine/table.js";
import { allocateColumn } from "../../dist/workers/columns/column.js";
import { FLOAT64 } from "../../dist/workers/columns/types.js";

const pool = new Pool({ workers: 1, maxMemory: 2 ** 32 });
afterAll(() => pool.close());
const fields = [{ name: "X", type: FLOAT64 }];
const rows = (count) => new Table(fields, count, [allocateColumn(FLOAT64, count)]);

/** A feed that has not started, with the number of rows that it has added and the promise of its failure. */
async function watchedFeed(produce, retention = "blink") {
  const feed = await createFeed({ fields, retention, produce }, new Context(pool));
  const seen = { added: 0 };
  const failed = new Promise((onFailure) => {
    const onDelta = async ({ added }) => {
      seen.added += added.length;
    };
    feed.table.listeners.add({ onDelta, onFailure });
  });
  return { ...feed, seen, failed };
}

/** Keeps the table from ticking, until the function that it gives is called. */
function holdStill(table) {
  return new Promise((held) => table.between(() => new Promise((letGo) => held(letGo))));
}

async function settle() {
  for (let turn = 0; turn < 50; turn++) await nextTurn();
}

test.each([
  ["bytes", 1 << 19, 12, 4],
  ["batches", 1, 1000, 256],
])("a producer waits while too many %s are queued, and loses none", async (_, size, batches, mostQueued) => {
  let produced = 0;
  const { table, start, seen } = await watchedFeed(async function* () {
    while (produced++ < batches) yield rows(size);
  });
  const letGo = await holdStill(table);
  start();
  await settle();
  expect(produced).toBe(mostQueued);
  letGo();
  await expect.poll(() => seen.added, { timeout: 30_000 }).toBe(size * batches);
  table.release();
});

test.each(["append", "blink"])("a producer that throws fails its %s table, after all its rows", async (retention) => {
  const { table, start, signal, seen, failed } = await watchedFeed(async function* () {
    yield* [rows(2), rows(0), rows(3)];
    throw new TranseptError("DATA_LOSS", "It broke.");
  }, retention);
  const letGo = await holdStill(table);
  start();
  await settle();
  letGo();
  expect(await failed).toMatchObject({ code: "DATA_LOSS", message: "It broke." });
  expect([seen.added, signal.aborted]).toEqual([5, true]);
  table.release();
});

test("releasing a table stops a producer that is waiting for it", async () => {
  let produced = 0;
  let producedAtEnd = 0;
  const { table, start, seen } = await watchedFeed(async function* () {
    try {
      while (produced++ < 10_000) yield rows(1);
    } finally {
      producedAtEnd = produced;
    }
  });
  const letGo = await holdStill(table);
  start();
  await settle();
  table.release();
  letGo();
  await expect.poll(() => producedAtEnd).toBe(257);
  expect(seen.added).toBe(0);
});
