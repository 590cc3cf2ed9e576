import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Pool } from "../../../dist/server/engine/pool.js";

let pool: Pool;

beforeEach(async () => {
  vi.useFakeTimers();
  pool = new Pool({ workers: 1, maxMemory: 2 ** 33 });
  await pool.scratch.lend(async (borrow) => borrow(Uint8Array, 32 << 20));
});

afterEach(async () => {
  await pool.close();
  vi.useRealTimers();
});

async function isTidyAfter(ms: number) {
  await vi.advanceTimersByTimeAsync(ms);
  return pool.scratch.bytes === 0;
}

test("a quiet server lets go of its scratch memory", async () => {
  expect(await isTidyAfter(100)).toBe(false);
  expect(await isTidyAfter(900)).toBe(true);
});

test.each([
  ["succeeds", () => "rows"],
  ["fails", () => Promise.reject(new Error("lost"))],
])("it waits for a cluster's task that %s, and a minute more", async (_, outcome) => {
  const task = new Promise((done) => setTimeout(done, 100_000)).then(outcome);
  pool.collector.keepWarm(task).catch(() => undefined);
  expect(await isTidyAfter(99_000)).toBe(false);
  expect(await isTidyAfter(60_000)).toBe(false);
  expect(await isTidyAfter(2000)).toBe(true);
});
