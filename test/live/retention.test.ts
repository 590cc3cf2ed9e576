import { expect, test, vi } from "vitest";
import { embeddedDatabase } from "../support/servers.js";
import { CheckedCopy } from "./checked-copy.js";
import { idsOf, numbered, pairs } from "./rows.js";

const db = await embeddedDatabase();
const appending = (rows = pairs()) => db.inputTable({ initTable: db.fromArrow(rows) });
const range = (start: number, end: number) => Array.from({ length: end - start }, (_, at) => start + at);

test("a blink table shows the latest tick's rows, and then none", async () => {
  const source = appending(numbered(0, 2));
  const blink = source.toBlink();
  const kept = blink.toAppendOnly();
  expect(await idsOf(kept)).toEqual([0, 1]);
  await source.add(numbered(2, 5));
  expect(await idsOf(blink)).toEqual([2, 3, 4]);
  await vi.waitFor(async () => expect(await blink.size()).toBe(0), { timeout: 10_000 });
  expect(await idsOf(kept)).toEqual(range(0, 5));
});

test("where two blink tables meet, a tick of one does not repeat the rows of the other", async () => {
  const [left, right] = [appending(), appending()];
  const merged = db.merge([left.toBlink(), right.toBlink()]);
  const kept = merged.toAppendOnly();
  await kept.size();
  await left.add(numbered(0, 2));
  await right.add(numbered(2, 3));
  expect(await idsOf(merged)).toEqual([2]);
  expect(await idsOf(kept)).toEqual([0, 1, 2]);
});

test("rows that arrive while a plan is being built are not missed", async () => {
  const source = appending(numbered(0, 1));
  await source.size();
  const kept = range(0, 10).map(() => source.toBlink().toAppendOnly());
  await Promise.all(kept.flatMap((table, at) => [table.size(), source.add(numbered(at + 1, at + 2))]));
  await source.add(numbered(11, 12));
  for (const table of kept) expect(await idsOf(table)).toEqual(await idsOf(source));
});

test("a slow subscriber to a blink table gets every row once, or else an error", async () => {
  const source = appending();
  const blink = source.toBlink();
  const [slow, cramped] = [new CheckedCopy(blink), new CheckedCopy(blink, { maxPendingBytes: 10 })];
  await Promise.all([slow.current(), cramped.current()]);
  const adding = async () => {
    for (let id = 0; id < 30; id++) await source.add(numbered(id, id + 1));
  };
  await slow.whilePaused(() => cramped.whilePaused(adding));
  expect((await slow.current()).rows.length).toBeLessThanOrEqual(1);
  expect(slow.updates.flatMap((update) => [...update.added.getChild("Id")])).toEqual(range(0, 30));
  expect(slow.updates.length).toBeLessThan(15);
  await expect(cramped.current()).rejects.toMatchObject({ code: "RESOURCE_EXHAUSTED" });
  await slow.close();
});

test("a ring keeps the latest rows of a blink table, and can start empty", async () => {
  const source = appending(numbered(0, 2));
  const [ring, fresh] = [source.toBlink().ring(3), source.ring(3, { initialize: false })];
  expect([await idsOf(ring), await idsOf(fresh)]).toEqual([[0, 1], []]);
  await source.add(numbered(2, 4));
  expect([await idsOf(ring), await idsOf(fresh)]).toEqual([
    [1, 2, 3],
    [2, 3],
  ]);
  await source.add(numbered(4, 40_000));
  expect(await idsOf(ring)).toEqual(range(39_997, 40_000));
});

test("conversions refuse what they cannot convert", async () => {
  const fixed = db.fromArrow(numbered(0, 2));
  const keyed = db.inputTable({ initTable: fixed, keyCols: "Id" });
  await expect(keyed.toBlink().size()).rejects.toThrow(/may modify or remove rows/);
  await expect(keyed.toAppendOnly().size()).rejects.toThrow(/may modify or remove rows/);
  await expect(fixed.toBlink().size()).rejects.toThrow(/static/);
  await expect(fixed.ring(0).size()).rejects.toThrow(/capacity is 0/);
});
