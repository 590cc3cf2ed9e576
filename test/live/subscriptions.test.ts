import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { fetchPlain, toPlainTable } from "../support/plain-tables.js";
import { embeddedDatabase } from "../support/servers.js";
import { CheckedCopy } from "./checked-copy.js";
import { keys, numbered, pairs, rowsOf } from "./rows.js";
import { Random, RandomSource } from "./sources.js";

const db = await embeddedDatabase();
const keyed = (rows = numbered(1, 4)) => db.inputTable({ initTable: db.fromArrow(rows), keyCols: "Id" });
const plainRows = (table: arrow.Table) => toPlainTable(table).rows;

test("a listener gets a snapshot, and then each change with its previous values", async () => {
  const table = keyed();
  const subscription = table.subscribe();
  const next = async () => (await subscription.next()).value;
  const snapshot = await next();
  expect([snapshot.isSnapshot, snapshot.size, snapshot.schema.names]).toEqual([true, 3, ["Id", "S"]]);
  await table.add(pairs([2, "new"], [4, "s4"]));
  const update = await next();
  expect([update.added, update.modified, update.modifiedPrevious, update.removed].map(plainRows)).toEqual([
    [[4, "s4"]],
    [[2, "new"]],
    [[2, "s2"]],
    [],
  ]);
  expect(update).toMatchObject({ isSnapshot: false, columnsChanged: false, size: 4, modifiedColumns: ["S"] });
  await table.delete(keys(2));
  expect(plainRows((await next()).removed)).toEqual([[2, "new"]]);
  const waiting = subscription.next();
  await subscription.return();
  expect((await waiting).done).toBe(true);
});

test("subscribing while rows arrive leaves no gap and no repeat", async () => {
  const table = db.inputTable({ initTable: db.fromArrow(pairs()) });
  const copies = [];
  for (let id = 0; id < 20; id++) {
    copies.push(new CheckedCopy(table));
    await table.add(pairs([id, "a"]));
  }
  for (const copy of copies) {
    expect((await copy.current()).rows).toEqual(await rowsOf(table));
    await copy.close();
  }
});

test("a slow subscriber gets merged updates, and holds up neither the table nor another subscriber", async () => {
  const source = new RandomSource(db, new Random(5), true, 30);
  const [slow, quick] = [new CheckedCopy(source.table), new CheckedCopy(source.table)];
  await slow.current();
  await slow.whilePaused(async () => {
    for (let tick = 0; tick < 60; tick++) await source.change(false);
    expect(await quick.current()).toEqual(await fetchPlain(source.table));
  });
  expect(await slow.current()).toEqual(await fetchPlain(source.table));
  expect(slow.updates.length).toBeLessThan(12);
  expect(slow.updates.filter((update) => update.isSnapshot)).toHaveLength(1);
  await Promise.all([slow.close(), quick.close()]);
});

test("past its budget a slow subscriber gets a new snapshot, and carries on from there", async () => {
  const table = keyed(numbered(0, 500));
  const copy = new CheckedCopy(table, { maxPendingBytes: 1000 });
  await copy.current();
  await copy.whilePaused(async () => {
    for (let tick = 0; tick < 15; tick++) await table.add(numbered(0, 500, `tick${tick}`));
  });
  await copy.current();
  await table.add(numbered(0, 500, "last"));
  expect((await copy.current()).rows).toEqual(await rowsOf(table));
  expect(copy.updates.slice(-2).map((update) => update.isSnapshot)).toEqual([true, false]);
  await copy.close();
});

test("a viewport stays equal to a slice, wherever it is moved and however far behind it is", async () => {
  const random = new Random(11);
  const source = new RandomSource(db, random, true, 30);
  const table = source.table.sort("V");
  const copy = new CheckedCopy(table, { viewport: { rowCount: 0 } });
  for (let move = 0; move < 12; move++) {
    const [firstRow, rowCount, firstColumn] = [random.below(12), random.pick([undefined, 1, 5, 9]), random.below(6)];
    await copy.subscription.moveViewport({ firstRow, rowCount, firstColumn, columnCount: 3 });
    await copy.whilePaused(async () => {
      for (let tick = random.pick([0, 3, 16]); tick > 0; tick--) await source.change(false);
    });
    const rows = await rowsOf(table);
    const inView = rows.slice(firstRow, firstRow + (rowCount ?? rows.length));
    expect((await copy.current()).rows).toEqual(inView.map((row) => row.slice(firstColumn, firstColumn + 3)));
    expect(copy.updates.at(-1)).toMatchObject({ size: rows.length, firstRow, firstColumn });
  }
  await copy.close();
});

test("a change outside the viewport sends nothing, and a viewport that is refused leaves the old one", async () => {
  const table = keyed();
  const [rows, columns] = [{ rowCount: 1 }, { columns: "Id" }].map((viewport) => new CheckedCopy(table, { viewport }));
  await expect(rows.subscription.moveViewport({ columns: "s" })).rejects.toThrow(/no column "s"/);
  await expect(rows.subscription.moveViewport({ firstRow: -1 })).rejects.toThrow(/firstRow is -1/);
  await columns.current();
  await table.add(pairs([3, "changed"]));
  for (const copy of [rows, columns]) {
    await copy.current();
    expect(copy.updates).toHaveLength(1);
    await copy.close();
  }
});

test("a static table gives one snapshot, and scrolls under a viewport", async () => {
  const column = (offset: number) => arrow.makeVector(Int32Array.from({ length: 50 }, (_, row) => offset + row));
  const columns = Object.fromEntries(Array.from({ length: 1000 }, (_, at) => [`c${at}`, column(at * 100)]));
  const table = db.fromArrow(new arrow.Table(columns)).reverse();
  const sizes = [];
  for await (const update of table.subscribe()) sizes.push(update.added.numRows);
  expect(sizes).toEqual([50]);
  const copy = new CheckedCopy(table, { viewport: { rowCount: 1, columns: ["c7", "c2"] } });
  expect((await copy.current()).rows).toEqual([[749, 249]]);
  await copy.subscription.moveViewport({ firstRow: 48, rowCount: 9, firstColumn: 999, columnCount: 9 });
  expect((await copy.current()).rows).toEqual([[99_901], [99_900]]);
  expect(copy.updates.map((update) => [update.size, update.schema.fields.length])).toEqual([
    [50, 1000],
    [50, 1000],
  ]);
  await copy.close();
});

test("an update may span many messages", async () => {
  const rows = (value: number) =>
    arrow.tableFromArrays({
      Id: Int32Array.from({ length: 300_000 }, (_, id) => id),
      X: new Float64Array(300_000).fill(value),
    });
  const table = keyed(rows(1));
  const subscription = table.subscribe();
  await subscription.next();
  await table.add(rows(2));
  const { modified, modifiedPrevious, positions } = (await subscription.next()).value;
  expect([modified.get(299_999).X, modifiedPrevious.get(299_999).X]).toEqual([2, 1]);
  expect([positions.modified.length, positions.modified.every((position, at) => position === at)]).toEqual([
    300_000,
    true,
  ]);
  await subscription.return();
});

test("a failure reaches subscribers and dependents with its cause, and nothing else", async () => {
  const table = keyed();
  const [failing, sibling] = [table.ring(2), table.reverse()];
  const copy = new CheckedCopy(failing.reverse());
  await Promise.all([copy.current(), sibling.size()]);
  await table.add(pairs([1, "modified"]));
  await expect(copy.current()).rejects.toThrow(/follows has failed: A row was modified/);
  await expect(failing.subscribe().next()).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
  await table.delete(keys(2, 3));
  expect(await rowsOf(sibling)).toEqual([[1, "modified"]]);
});

test("a signal cancels a subscription", async () => {
  const stop = new AbortController();
  const subscription = keyed().subscribe({ signal: stop.signal });
  await subscription.next();
  const waiting = subscription.next();
  stop.abort();
  await expect(waiting).rejects.toMatchObject({ code: "CANCELLED" });
});

test("a replica equals a fetch, tells a listener, and never passes stale rows off as current", async () => {
  const source = new RandomSource(db, new Random(3), true, 20);
  const table = source.table.sort("K");
  const sizes = [];
  const replica = await table.replica({ onUpdate: (_, { rows }) => void sizes.push(rows.length) });
  for (let tick = 0; tick < 15; tick++) {
    await source.change(false);
    await replica.caughtUp();
    expect(replica.rows).toEqual(await table.toObjects());
    expect(sizes.at(-1)).toBe(replica.size);
  }
  await replica.moveViewport({ firstRow: 1, rowCount: 2 });
  expect(replica.rows).toEqual(await table.slice(1, 3).toObjects());
  await replica.close();
  await replica.ended;

  const input = keyed();
  const failing = await input.ring(2).replica();
  await input.add(pairs([1, "modified"]));
  await expect(failing.ended).rejects.toThrow(/was modified/);
  expect(() => failing.rows).toThrow(/was modified/);
});
