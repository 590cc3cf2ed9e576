import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect, test } from "vitest";
import { Pool } from "../../../dist/server/engine/pool.js";

const pool = new Pool({ workers: 1, maxMemory: 2 ** 33, maxQueued: 2 });
afterAll(() => pool.close());
const module = new URL("pool-kernels.mjs", import.meta.url).href;
const patiently = { timeout: 30_000, interval: 10 };

function request({ isRequest = true } = {}) {
  const stop = new AbortController();
  const options = { owner: {}, signal: stop.signal, isRequest };
  return { stop, run: (name: string, task?: unknown) => pool.run({ module, name, task }, options) };
}

/** A job that is running, and goes on until it is told to end. */
async function spinning(owner = request()) {
  const state = new Int32Array(new SharedArrayBuffer(8));
  const done = owner.run("spin", state);
  await expect.poll(() => state[0], patiently).toBeGreaterThan(0);
  return { ...owner, done, laps: () => Atomics.load(state, 0), end: () => Atomics.store(state, 1, 1) };
}

test.each([
  ["exit", /worker thread died \(worker exited with code: 7\)/],
  ["throwLater", /worker thread died \(out of the blue\)/],
])("a worker that dies by %s fails its own job alone, and is replaced", async (kernel, message) => {
  const [before, dying, after] = ["thread", kernel, "thread"].map((name) => request().run(name));
  await expect(dying).rejects.toMatchObject({ code: "ABORTED", message: expect.stringMatching(message) });
  expect(await after).not.toBe(await before);
});

test("cancelling drops the jobs that wait, and stops the one that runs", async () => {
  const job = await spinning();
  const waiting = job.run("thread");
  expect(pool.queued).toBe(1);
  job.stop.abort();
  expect(pool.queued).toBe(0);
  await expect(waiting).rejects.toBeDefined();
  await expect(job.done).rejects.toMatchObject({ code: "CANCELLED" });
  const lapsInAWhile = async (before = job.laps()) => (await sleep(50, job.laps))() - before;
  await expect.poll(lapsInAWhile, patiently).toBe(0);
  expect(await request().run("thread")).toBeTypeOf("number");
});

test("another request runs while every thread is in a long job", async () => {
  const long = await spinning();
  expect(await request().run("thread")).toBeTypeOf("number");
  long.end();
  await long.done;
});

test("a full queue refuses a new request, but neither a tick nor a request that has begun", async () => {
  const begun = await spinning();
  const accepted = [request(), request(), request(), request({ isRequest: false }), begun].map((each) =>
    each.run("thread").then(
      () => "ran",
      ({ code, message }) => `${code} ${message}`,
    ),
  );
  const last = request().run("thread");
  await expect(last).rejects.toMatchObject({
    code: "RESOURCE_EXHAUSTED",
    message: expect.stringMatching(/--max-queued/),
  });
  begun.end();
  const [first, second, , tick, own] = await Promise.all(accepted);
  expect([first, second, tick, own]).toEqual(["ran", "ran", "ran", "ran"]);
});
