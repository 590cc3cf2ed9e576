import { readdirSync } from "node:fs";
import { join } from "node:path";
import { agg, PartitionedTable } from "transept";
import { describe, expect, test } from "vitest";
import { fetchPlain } from "../../../support/plain-tables.js";
import { scratchDirectory } from "../../../support/scratch.js";
import { embeddedDatabase } from "../../../support/servers.js";

const db = await embeddedDatabase();
const scratch = scratchDirectory();

const source = db.newTable({ K: ["b", "a", null, "b"], V: new Int32Array([1, 2, 3, 4]) });
const weights = db.newTable({ Name: ["a", "b", "z"], W: new Int32Array([10, 20, 30]) });
const byKey = source.partitionBy("K");
const DEFINITION = { K: "string", V: "int32" };

const rowsOf = async (table) => (await fetchPlain(table)).rows;
const valuesOf = async (table, name = "V") => (await table.toObjects()).map((row) => row[name]);
const liveSource = () => db.inputTable({ initTable: source, keyCols: "V" });
const ofOuter = (table, options = {}) =>
  PartitionedTable.fromPartitionedTable(table, {
    keyCols: "K",
    uniqueKeys: true,
    constituentColumn: "__CONSTITUENT__",
    constituentTableColumns: DEFINITION,
    constituentChangesPermitted: true,
    ...options,
  });

test("it describes itself, and marks the constituent column", async () => {
  const dropped = source.partitionBy("K", { dropKeys: true });
  const asked = ["keyColumns", "uniqueKeys", "constituentColumn", "constituentChangesPermitted", "isRefreshing"];
  expect(await Promise.all(asked.map((name) => dropped[name]()))).toEqual([
    ["K"],
    true,
    "__CONSTITUENT__",
    false,
    false,
  ]);
  expect((await dropped.constituentTableDefinition()).names).toEqual(["V"]);
  const { fields } = await dropped.table.schema();
  expect(fields.map(({ name, metadata }) => [name, metadata.has("transept:constituents")])).toEqual([
    ["K", false],
    ["__CONSTITUENT__", true],
  ]);
  expect(await liveSource().partitionBy("K").constituentChangesPermitted()).toBe(true);
});

test("a key may be null, a date as text, or any number that its type holds", async () => {
  expect(await valuesOf(await byKey.constituentFor(null))).toEqual([3]);
  const days = db.newTable({ Day: ["2024-02-29"], N: [7n] }, { types: { Day: "date" } }).partitionBy(["Day", "N"]);
  expect(await (await days.constituentFor("2024-02-29", 7)).size()).toBe(1);
  expect(await days.getConstituent(["2024-03-01", 7])).toBeNull();
});

test("without keys there is one constituent, unless there are no rows", async () => {
  const counted = (table) => table.partitionBy([]).proxy().aggBy(agg.count("N"), [], { preserveEmpty: true }).target;
  expect(await rowsOf(counted(source).merge())).toEqual([[4]]);
  expect(await rowsOf(counted(source.head(0)).merge())).toEqual([]);
});

describe("made of other tables", () => {
  test("constituent tables keep their order, also an empty or a live one", async () => {
    const live = liveSource();
    const stack = PartitionedTable.fromConstituentTables([source.tail(1).moveColumnsUp("V"), source.head(0), live]);
    const totals = stack.proxy().aggBy(agg.sum("V"), [], { preserveEmpty: true }).target.merge();
    expect(await valuesOf(totals)).toEqual([4n, null, 10n]);
    await live.add({ K: ["c"], V: [5] });
    expect(await valuesOf(totals)).toEqual([4n, null, 15n]);
    expect(await Promise.all((await stack.constituentTables()).map((table) => table.size()))).toEqual([1, 0, 5]);
  });

  test("tables without keys pair up in every way", async () => {
    const [left, right] = [source, weights].map((table) =>
      PartitionedTable.fromConstituentTables([table.head(1), table.tail(1)]),
    );
    const pairs = left.partitionedTransform(right, (a, b) => a.join(b).naturalJoin(b, [], "Again = W"));
    expect(await rowsOf(pairs.merge().view(["V", "W", "Again"]))).toEqual([
      [1, 10, 10],
      [1, 30, 30],
      [4, 10, 10],
      [4, 30, 30],
    ]);
  });

  test("an outer table can be worked on, and turned back", async () => {
    const outer = byKey.table.naturalJoin(weights, "K = Name", "W").sort("W").renameColumns("Rows = __CONSTITUENT__");
    const again = PartitionedTable.fromPartitionedTable(db.merge([outer, outer.head(1)]));
    expect([await again.keyColumns(), await again.uniqueKeys()]).toEqual([["K", "W"], false]);
    expect(await valuesOf(again.merge())).toEqual([3, 2, 1, 4, 3]);
    expect(await valuesOf(again.keys(), "K")).toEqual([null, "a", "b"]);
    expect(await valuesOf(await again.constituentFor("b", 20))).toEqual([1, 4]);
  });

  test("a partition aggregate keeps its place among the others", async () => {
    const aggs = [agg.min(["Low = V"]), agg.partition("Rows", { includeByColumns: false }), agg.count("N")];
    const outer = source.aggBy(aggs, "K");
    expect((await outer.schema()).names).toEqual(["K", "Low", "Rows", "N"]);
    expect(await rowsOf(PartitionedTable.fromPartitionedTable(outer.where("N > 1")).merge())).toEqual([[1], [4]]);
  });

  test("initial groups are constituents, even without rows", async () => {
    const options = { initialGroups: weights.view("K = Name"), preserveEmpty: true };
    const seeded = source.partitionedAggBy([], "K", options);
    expect(await valuesOf(seeded.keys(), "K")).toEqual(["a", "b", "z", null]);
    expect(await valuesOf(seeded.merge())).toEqual([2, 1, 4, 3]);
  });
});

test("keys pair by name where both tables have the same names, and else by position", async () => {
  const grid = db.newTable({ A: [1, 2], B: [2, 1], V: [10, 20] });
  const partners = (right) =>
    grid
      .partitionBy(["A", "B"])
      .partitionedTransform(right, (_, other) => other)
      .merge();
  expect(await valuesOf(partners(grid.partitionBy(["B", "A"])))).toEqual([10, 20]);
  expect(await valuesOf(partners(grid.renameColumns("C = B").partitionBy(["C", "A"])))).toEqual([20, 10]);
});

describe("live", () => {
  test("a held constituent empties and refills, while lookups and a subscriber see it go and come", async () => {
    const input = liveSource();
    const doubled = input.partitionBy("K").transform((table) => table.update("V = V * 2"));
    const [held, listed] = [await doubled.constituentFor("a"), await doubled.constituentTables()];
    const updates = doubled.subscribe();
    expect((await updates.next()).value.size).toBe(3);
    await input.delete({ V: [2] });
    expect([await held.size(), await doubled.constituentFor("a")]).toEqual([0, null]);
    expect((await updates.next()).value.removed.numRows).toBe(1);
    await input.add({ K: ["a"], V: [9] });
    expect([await valuesOf(held), await valuesOf(listed[1])]).toEqual([[18], [18]]);
    await updates.return();
  });

  test("a transpose has the columns of its initial groups before any constituent comes", async () => {
    const input = db.inputTable({ colDefs: DEFINITION });
    const initialGroups = db.newTable({ Odd: [true, false] });
    const proxy = input.partitionBy("K").proxy().update("Odd = V % 2 == 1");
    const wide = proxy.keyedTranspose(agg.count("N"), [], "Odd", { initialGroups }).target.merge();
    expect(await fetchPlain(wide)).toMatchObject({
      schema: [
        ["column_true", "int64"],
        ["column_false", "int64"],
      ],
      rows: [],
    });
    await input.add({ K: ["a", null], V: [1, 2] });
    expect(await rowsOf(wide)).toEqual([
      [1, 0],
      [0, 1],
    ]);
  });

  test.each([
    ['Only the left table has a constituent with K = "c"', { K: ["c"], V: [7] }],
    ["The join key Parity = 0 is in several constituents of the left table", { K: ["b"], V: [6] }],
  ])("two proxies go on being checked: %s", async (words, rows) => {
    const start = db.newTable({ K: ["b", "a"], V: new Int32Array([1, 2]) });
    const input = db.inputTable({ initTable: start });
    const [left, right] = [input, start].map((table) => table.update("Parity = V % 2").partitionBy("K").proxy());
    const joined = left.naturalJoin(right, "Parity", "First = V").target.merge();
    expect(await valuesOf(joined, "First")).toEqual([1, 2]);
    await input.add(rows);
    await expect(joined.size()).rejects.toThrow(words);
  });

  test("a snapshot of a proxy stays as it was, and a transform of a static table may follow a live one", async () => {
    const input = liveSource();
    const frozen = await input.partitionBy("K").proxy().tail(1).snapshot();
    const following = byKey.transform((table) => table.whereIn(input, "V"), { dependencies: input }).merge();
    await following.size();
    await input.delete({ V: [4, 3] });
    expect([await valuesOf(frozen.target.merge()), await valuesOf(following)]).toEqual([
      [4, 2, 3],
      [1, 2],
    ]);
  });

  test("a published one outlasts the plan that made it", async () => {
    const input = liveSource();
    const made = input.partitionBy("K");
    await made.publish("parts");
    await made.close();
    await input.add({ K: ["a"], V: [5] });
    expect(await db.list()).toContainEqual({
      name: "parts",
      published: true,
      rows: 5,
      columns: 2,
      live: true,
      partitioned: true,
    });
    expect(await valuesOf(await db.partitionedTable("parts").constituentFor("a"))).toEqual([2, 5]);
    expect(await valuesOf(db.table("parts").head(3))).toEqual([1, 4, 2]);
  });
});

describe("in Parquet", () => {
  test("keys come from the outer table, and a directory is read back without opening other partitions", async () => {
    const path = join(scratch.path, "keyed");
    await byKey.transform((table) => table.update("K = 0")).writePartitioned(path, { baseName: "part" });
    expect(readdirSync(path)).toEqual(["K=__HIVE_DEFAULT_PARTITION__", "K=a", "K=b"]);
    const read = db.readPartitionedParquet(path);
    expect(await rowsOf(read.merge())).toEqual([
      [null, 3],
      ["a", 2],
      ["b", 1],
      ["b", 4],
    ]);
    expect(await rowsOf(read.proxy().sumBy("K").target.filter("K != null").merge())).toEqual([
      ["a", 2],
      ["b", 5],
    ]);
    const plans = [await read.constituentFor("b"), read.filter("K == `b`").merge()];
    for (const table of plans) expect(await table.explain()).toMatch(/files +1 of 3/);
    expect(await read.keys().explain()).toMatch(/files +0 of 3/);
  });

  test("constituents with one key get a file each", async () => {
    const twice = ofOuter(db.merge([byKey.table, byKey.table]), { uniqueKeys: false });
    const path = join(scratch.path, "repeated");
    await expect(twice.writePartitioned(path, { baseName: "part" })).rejects.toThrow("{uuid} or {i}");
    await twice.writePartitioned(path, { baseName: "{i}" });
    expect(readdirSync(join(path, "K=b"))).toEqual(["0.parquet", "1.parquet"]);
    expect(await db.readParquet(path).size()).toBe(8);
  });
});

const paired = (other) => byKey.partitionedTransform(other, (table) => table).merge();
const twice = () => ofOuter(db.merge([byKey.table, byKey.table]), { uniqueKeys: false });

test.each([
  ['Got 2 key values, and need one for each key column. The table has 1: "K"', () => byKey.constituentFor("a", "b")],
  ["K = 5 (int32) does not fit that key, which is string", () => byKey.constituentFor(5)],
  ['Several constituents have K = "a"', () => twice().constituentFor("a")],
  ['The keys ["K"] do not pair up with ["K", "V"]', () => paired(source.partitionBy(["K", "V"]))],
  ['"K" is string, and its partner "V" is int32', () => paired(source.partitionBy("V"))],
  ['The right table has several constituents with K = "b"', () => paired(twice())],
  [
    "Only the left table has a constituent with K = null",
    () => byKey.proxy().join(weights.partitionBy("Name").proxy()).target.merge(),
  ],
  ['Constituent 2 has a column "Name"', () => PartitionedTable.fromConstituentTables([source, weights]).merge()],
  [
    'Constituent 2 has "V" as float64, not int32',
    () => PartitionedTable.fromConstituentTables([source, source.update("V = V / 2")]).merge(),
  ],
  ['declared unique, and several rows have K = "b"', () => ofOuter(db.merge([byKey.table, byKey.table])).merge()],
  ["Give all or none", () => PartitionedTable.fromPartitionedTable(byKey.table, { keyCols: "K" }).merge()],
  ["has 0 columns of constituents", () => PartitionedTable.fromPartitionedTable(source).merge()],
  ["stands for other constituents", () => db.merge([byKey.table, source.head(1).partitionBy("K").table])],
  ['no column "__CONSTITUENT__"', () => byKey.sort("__CONSTITUENT__").merge()],
  ["only one partition", () => source.aggBy([agg.partition("A"), agg.partition("B")])],
  ["cannot be partitioned again", () => byKey.transform((table) => table.partitionBy("V").merge()).merge()],
  ["List the live tables", () => byKey.transform((table) => table.whereIn(liveSource(), "V")).merge()],
  ["blink table's rows vanish", () => db.inputTable({ initTable: source }).toBlink().partitionBy("K").merge()],
  ["must return a table", () => byKey.transform(() => 5)],
  ["constituentTables()", () => byKey.transform(async (table) => table.head(await table.size()))],
  [
    "loop over constituent_tables",
    () => new Promise((resolve) => byKey.transform((table) => resolve(table.toArrow()) ?? table)),
  ],
  ["ordinary table", () => source.save("plain").then(() => db.partitionedTable("plain").merge())],
])("an error says %s", async (words, make) => {
  const attempt = async () => (await make()).size();
  await expect(attempt()).rejects.toMatchObject({ code: "INVALID_ARGUMENT", message: expect.stringContaining(words) });
});
