import { renameSync } from "node:fs";
import { join } from "node:path";
import { agg, type Database, type Table } from "transept";
import { describe, expect, test } from "vitest";
import { filesUnder, scratchDirectory } from "../../../support/parquet-files.js";
import { expectSameTable, fetchPlain } from "../../../support/plain-tables.js";
import { startCluster } from "../../../support/ray/scheduler.js";

const { cluster, single, orders, outputs } = await startCluster();
const { fresh } = scratchDirectory();
const data = fresh();

// Half the rows have one key, some keys first appear late, and the middle file lacks a column.
for (const day of [1, 2, 3]) {
  const rows = single
    .emptyTable(120)
    .update([
      `N = ii * 7 % 120 + ${day * 1000}`,
      `Sym = ii % 11 == 3 ? null : ii % 2 == 0 ? \`hot\` : \`s\` + (N * N) % ${day * 5}`,
      "Side = (int) (N % 3)",
      "Price = ii % 7 == 1 ? null : sin(N) * 100",
      "Odd = ii % 5 == 0 ? 0.0 / 0.0 : ii % 5 == 1 ? -0.0 : ii % 5 == 2 ? 0.0 : ii % 5 == 3 ? null : 1.5",
      "Extra = N % 4",
    ]);
  await (day === 2 ? rows.dropColumns("Extra") : rows).writeParquet(join(data, `Day=${day}`, "rows.parquet"), {
    rowGroupInfo: { maxRows: 30 },
  });
}

const names = (db: Database) => db.newTable({ Sym: ["s4", "absent", "hot", null], Name: ["four", "no", "Hot", "?"] });
const bySym = (t: Table) => t.partitionBy("Sym");

const MERGEABLE = [
  agg.count("Count"),
  agg.countWhere("Dear", "Price > 0"),
  ...["sum", "absSum", "avg", "var", "std", "min", "max", "first", "last"].map((kind) =>
    agg[kind]([`${kind}Price = Price`, `${kind}Extra = Extra`]),
  ),
  agg.weightedSum("Extra", "WSum = Price"),
  agg.weightedAvg("Side", "WAvg = Price"),
  agg.sortedFirst("Extra", "SFirst = N"),
  agg.sortedLast(["Extra", "Side"], "SLast = Sym"),
];
const RANKED = [
  agg.median("Median = Price"),
  agg.pct(0.9, "P90 = Extra"),
  agg.countDistinct("Sides = Extra", { countNulls: true }),
  agg.distinct("Extras = Extra"),
  agg.unique("One = Day", { includeNulls: true, nonUniqueSentinel: -1 }),
  agg.group("All = N"),
];

const QUERIES: Record<string, (t: Table, db: Database) => Table | Promise<Table>> = {
  "the rows": (t) => t,
  "filters, formulas and joins": (t, db) =>
    t.where("Side > 0").select(["Sym", "Twice = Price * 2", "Day"]).naturalJoin(names(db), "Sym").flatten(),
  "a join to a small Parquet file": (t, db) =>
    t.join(db.readParquet(join(data, "Day=1")).where("N < 1003"), "Side", "M = N").sumBy(["Sym", "Odd"]),
  "head and tail": (t, db) => db.merge([t.where("Side == 1").head(50), t.tail(100)]),
  "mergeable aggregates": (t) => t.aggBy(MERGEABLE, "Sym"),
  "ranked aggregates": (t) => t.aggBy([...RANKED, ...MERGEABLE], ["Sym", "Side"]),
  "groups that repeat in some shares only": (t) =>
    t.update("Key = Day == 2 ? N : Side").aggBy([...RANKED, agg.last("Odd"), agg.weightedAvg("Side", "Price")], "Key"),
  "groups of many types": (t) =>
    t
      .view(["Sym", "Odd", "Dear = Price > 0", "B = (byte) Extra", "F = (float) Price", "At = epochNanosToInstant(N)"])
      .groupBy("Sym"),
  "a key that is also read": (t) => t.aggBy(agg.group("Signs = Odd"), "Odd"),
  "floats as keys": (t) => t.aggBy(RANKED, "Odd"),
  "no keys": (t) => t.aggBy(MERGEABLE).join(t.aggBy(RANKED)),
  "a formula over groups": (t) => t.aggBy(agg.formula("Range = max(Price) - min(Price)"), "Sym"),
  "no rows": (t) => t.where("Price > 1000").aggBy(MERGEABLE, [], { preserveEmpty: true }),
  "no files": (t) => t.where("Day > 3").aggBy(RANKED, "Sym"),
  "initial groups": (t, db) => t.aggBy(MERGEABLE, "Sym", { initialGroups: names(db) }),
  "initial groups that stay": (t, db) => t.aggBy(RANKED, "Sym", { initialGroups: names(db), preserveEmpty: true }),
  "head_by and tail_by": (t, db) => db.merge([t.headBy(2, "Sym"), t.tailBy(3, "Sym")]),
  select_distinct: (t) => t.selectDistinct(["Sym", "Even = N % 2 == 0"]),
  "a transpose": (t) => t.keyedTranspose([agg.count("C"), agg.sum("Price")], "Sym", ["Extra", "Day"], { fill: 0 }),
  "a transpose of medians": (t) => t.keyedTranspose(agg.median("Price"), "Side", "Sym"),
  "a transpose with initial groups": (t, db) =>
    t.keyedTranspose(agg.count("C"), "Sym", "Side", { initialGroups: names(db).update("Side = 7"), fill: 9 }),
  "a merge": (t, db) =>
    db
      .merge([t.view(["Sym", "Name = `x` + N"]), names(db), t.view(["Name = `y`", "Sym"]).where("Sym = `s1`")])
      .groupBy("Sym"),
  "constituents end to end": (t) => bySym(t).merge(),
  "a transform": (t) =>
    bySym(t)
      .transform((each) => each.where("Side > 0").sort("Price").update(["Gap = Price - Price_[i - 1]"]).tail(5))
      .merge(),
  "a transform that aggregates": (t) =>
    bySym(t)
      .transform((each) => each.reverse().aggBy([agg.first("N"), agg.countWhere("Early", "ii < 3")], "Side"))
      .merge(),
  "an aggregate of a transform": (t) =>
    bySym(t)
      .transform((each) => each.update("At = ii").head(9))
      .merge()
      .aggBy([agg.group("At"), agg.last("N")], "Side"),
  "constituents in another order": (t) =>
    bySym(t)
      .transform((each) => each.head(2))
      .filter("Sym != `s1`")
      .sort("Sym")
      .merge(),
  "a transform of directories": (_, db) =>
    db
      .readPartitionedParquet(data)
      .transform((each) => each.sort("Price").lastBy("Side"))
      .merge(),
  "a transform with no keys": (t) => t.partitionBy([]).proxy().sort("N").head(3).target.merge(),
  "a join of two proxies": (t) => {
    const proxy = bySym(t).proxy({ sanityCheckJoins: false });
    return proxy.naturalJoin(proxy.view(["Side", "Top = N"]).maxBy("Side"), "Side").target.merge();
  },
  "one constituent": (t) => bySym(t).getConstituent("s1"),
  "the outer table": (t) => t.partitionedAggBy(agg.avg("Price"), "Sym").table,
};

test.each(Object.keys(QUERIES))("%s: the same as on a single server", async (name) => {
  const [spread, expected] = await Promise.all(
    [cluster, single].map(async (db) => fetchPlain(await QUERIES[name](db.readParquet(data), db))),
  );
  expectSameTable(spread, expected);
});

async function ordersFor(work: () => Promise<unknown>) {
  orders.length = 0;
  await work();
  return [...orders];
}

describe("the work", () => {
  const trades = cluster.readParquet(data);

  test("leaves out the files that a filter rules out", async () => {
    const done = await ordersFor(async () => expect(await trades.update("D = Day").where("D == 2").size()).toBe(120));
    const paths = done.flatMap(({ task }) => task.source.value.files.map(({ path }) => path));
    expect(new Set(paths)).toEqual(new Set([join(data, "Day=2", "rows.parquet")]));
    expect(done.map((order) => order.outputs)).toEqual([0, 0, 0]);
  });

  test("sends states rather than rows, once, and keeps nothing afterwards", async () => {
    const sums = trades.aggBy(agg.avg("Price"), "Side");
    const done = await ordersFor(() => sums.toArrow());
    expect(done.map(({ rows, deliverTo }) => [rows, deliverTo !== ""])).toEqual([
      ...Array(4).fill([3, false]),
      [3, true],
    ]);
    expect(await ordersFor(() => sums.sort("Price").toArrow())).toEqual([]);
    await expect.poll(() => outputs.size).toBe(0);
  });

  test("sends a median's values in a list for each group, where groups repeat", async () => {
    const rowsSent = async (key: string) => {
      const done = await ordersFor(() => trades.aggBy(agg.median("Price"), key).toArrow());
      return done.filter(({ deliverTo }) => deliverTo === "").map(({ rows }) => rows);
    };
    expect([await rowsSent("Side"), await rowsSent("N")]).toEqual([Array(4).fill(3), [120, 120, 90, 30]]);
  });

  test("reads a file afresh once it has changed", async () => {
    const path = fresh(".parquet");
    for (const rows of [3, 5]) {
      await single.emptyTable(rows).update("X = i").writeParquet(path);
      expect(await cluster.readParquet(path).size()).toBe(rows);
    }
  });
});

describe("a partitioned write", () => {
  async function expectSameFiles(write: (t: Table, directory: string) => Promise<void>) {
    const [spread, expected] = [fresh(), fresh()];
    await write(cluster.readParquet(data), spread);
    await write(single.readParquet(data), expected);
    const [got, wanted] = [spread, expected].map((root) =>
      filesUnder(root).map((path) => path.replace(/[0-9a-f-]{36}/g, "")),
    );
    expect(got).toEqual(wanted);
    expectSameTable(await fetchPlain(single.readParquet(spread)), await fetchPlain(single.readParquet(expected)));
  }

  test("gives the same files although each task runs twice", () =>
    expectSameFiles((t, to) => t.writePartitioned(to, { partitionBy: ["Sym", "Side"], indexColumns: "Extra" })));

  test("keeps _metadata true of all the files", () =>
    expectSameFiles(async (t, to) => {
      await t.where("Side == 0").writePartitioned(to, { baseName: "a", generateMetadataFiles: true });
      await t.where("Side > 0").writePartitioned(to, { baseName: "b" });
    }));

  test("writes a transform's constituents where they are", async () => {
    const write = (t: Table, to: string) =>
      bySym(t)
        .transform((each) => each.sort("Price"))
        .writePartitioned(to);
    const done = await ordersFor(() => expectSameFiles(write));
    expect(done.filter(({ task }) => task.outputColumn !== "")).toHaveLength(4);
  });
});

describe("refusals", () => {
  const trades = cluster.readParquet(data);
  test.each([
    [/^A global sort cannot be split.*Aggregate first/, trades.sort("Price")],
    [/^Reversing a table cannot be split/, trades.reverse()],
    [/^A query string that reads i, ii, k or other rows cannot be split/, trades.update("X = Price_[i - 1]")],
    [/^A random number cannot be split/, bySym(trades).proxy().where("random() < 0.5").target.merge()],
    [/sort_columns/, bySym(trades).proxy().sort("N").keyedTranspose(agg.count("C"), "Day", "Side").target.merge()],
    [/^A live table cannot be split/, cluster.readParquet(data, { isRefreshing: true })],
    [/^A live table cannot be split/, trades.join(cluster.timeTable("PT1S"))],
  ])("%s", (message, table) => expect(table.schema()).rejects.toThrow(message));

  test("a node's failure reaches the caller, and the cluster carries on", async () => {
    const twice = cluster.merge([names(cluster), names(cluster)]);
    await expect(trades.naturalJoin(twice, "Sym").countBy("C", "Name").toArrow()).rejects.toThrow(/"hot"/);
    expect(await trades.size()).toBe(360);
  });

  test("a file that a node cannot see is named", async () => {
    const path = fresh(".parquet");
    await names(single).writeParquet(path);
    const saved = await cluster.readParquet(path).save("moved");
    renameSync(path, fresh());
    await expect(saved.size()).rejects.toThrow(/^A node has no file .*every node mounts/);
  });
});
