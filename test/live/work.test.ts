/** A one-row change costs about as much in a million rows as in a thousand, by the blocks of code that V8 ran. */
import { once } from "node:events";
import { createInterface } from "node:readline";
import { tableFromArrays } from "apache-arrow";
import { agg, type Table } from "transept";
import { afterAll, expect, test } from "vitest";
import { startServer } from "../support/servers.js";

const server = await startServer([], { NODE_OPTIONS: `--import ${new URL("work-probe.mjs", import.meta.url)}` });
const db = await server.connect();
const reports = createInterface(server.process.stdout);
afterAll(async () => {
  await db.close();
  await server.stop();
});

async function workOf(action: () => Promise<unknown>) {
  const take = async () => {
    server.process.stdin.write("\n");
    return JSON.parse((await once(reports, "line"))[0]);
  };
  await take();
  await action();
  return take();
}

/** There are few groups, so that reading a whole group would show. `X` rises with `Id`. */
function rows(ids: Int32Array, shift = 0) {
  return tableFromArrays({
    Id: ids,
    Row: ids.map((id) => (id + shift) % 4),
    Col: ids.map((id) => (id >> 2) % 3),
    Few: ids.map((id) => (id + shift) % 7),
    X: Float64Array.from(ids, (id) => id / 3 + shift),
  });
}

const FAMILIES: Record<string, (t: Table) => Table[]> = {
  "sums, and the transpose": (t) => [
    t.aggBy([agg.count("N"), agg.sum("X"), agg.avg("A = X"), agg.std("S = X"), agg.weightedAvg("Few", "W = X")], "Row"),
    t.keyedTranspose([agg.sum("X")], "Row", "Col"),
  ],
  "aggregations by value": (t) => [
    t.aggBy([agg.min("X"), agg.max("Max = X"), agg.median("M = X"), agg.pct(0.9, "P = X")], "Row"),
    t.aggBy([agg.countDistinct("N = Few"), agg.distinct("D = Few"), agg.unique("U = Few")], "Row"),
  ],
  "aggregations by position": (t) => [
    t.aggBy([agg.first("X"), agg.last("L = X"), agg.sortedFirst("X", "S = Id")], "Row"),
    t.headBy(2, "Row"),
  ],
  "sort, head and joins": (t) => [
    t.sort("X").head(5),
    t.naturalJoin(t, "Id", "Y = X"),
    t.join(db.fromArrow(rows(Int32Array.of(0, 1, 2, 3))), "Row", "Y = X"),
  ],
};

/** The most work that one of several changes takes: replacing the least row, adding one, and deleting the least. */
async function mostWork(derive: (t: Table) => Table[], size: number) {
  const initTable = db.fromArrow(rows(new Int32Array(size).map((_, id) => id)));
  const input = db.inputTable({ initTable, keyCols: "Id" });
  const derived = derive(input);
  for (const table of derived) await table.size();
  const window = await input.replica({ viewport: { rowCount: 10 } });
  const changes = (round: number) => [
    () => input.add(rows(Int32Array.of(round * 2), 1)),
    () => input.add(rows(Int32Array.of(size + round))),
    () => input.delete(rows(Int32Array.of(round * 2 + 1))),
  ];
  // Arrays double when they are full, which the first added row finds them to be.
  for (const change of changes(0)) await change().then(() => window.caughtUp());
  const works = [];
  for (const change of changes(1)) works.push(await workOf(() => change().then(() => window.caughtUp())));
  await Promise.all([window, input, initTable, ...derived].map((each) => each.close()));
  const most = (key: string) => Math.max(...works.map((work) => work[key]));
  return { blocks: most("blocks"), elements: most("elements") };
}

test("the probe sees work that does grow with the table, in the pool too", async () => {
  const snapshotOf = async (size: number) => {
    const input = db.inputTable({ initTable: db.fromArrow(rows(new Int32Array(size))) });
    await input.size();
    return workOf(() => input.snapshot());
  };
  const [small, larger, large] = [await snapshotOf(100), await snapshotOf(10_000), await snapshotOf(100_000)];
  expect(larger.blocks).toBeGreaterThan(20 * small.blocks);
  expect(larger.elements).toBeGreaterThan(20 * small.elements);
  expect(large.blocks).toBeGreaterThan(5 * larger.blocks);
});

test.each(Object.entries(FAMILIES))("%s", async (_, derive) => {
  const [small, large] = [await mostWork(derive, 1000), await mostWork(derive, 1_000_000)];
  // A tree is twice as deep.
  expect(large.blocks).toBeLessThan(3 * small.blocks);
  expect(large.elements).toBeLessThan(3 * small.elements);
});
