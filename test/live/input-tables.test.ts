import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { toArrowTable } from "../support/plain-tables.js";
import { embeddedDatabase, startServer } from "../support/servers.js";
import { CheckedCopy } from "./checked-copy.js";
import { idsOf, keys, numbered, PAIR, pairs, rowsOf } from "./rows.js";

const db = await embeddedDatabase();
const keyed = (rows = numbered(1, 4)) => db.inputTable({ initTable: db.fromArrow(rows), keyCols: "Id" });

test("a row is replaced in place, the last of one key wins, and a key that returns goes to the end", async () => {
  const table = keyed();
  await table.add(pairs([2, "x"], [4, "y"], [2, null]));
  await table.delete(keys(1, 9, 1));
  await table.add(db.fromArrow(pairs([1, "back"])));
  expect(await rowsOf(table)).toEqual([
    [2, null],
    [3, "s3"],
    [4, "y"],
    [1, "back"],
  ]);
});

test("columns are matched by name, a column of nulls fits any type, and whole rows can name the keys to delete", async () => {
  const table = keyed();
  await table.add(
    new arrow.Table({ S: arrow.vectorFromArray([null], new arrow.Null()), Id: arrow.makeVector(Int32Array.of(3)) }),
  );
  await table.delete(table.head(1));
  expect(await rowsOf(table)).toEqual([
    [2, "s2"],
    [3, null],
  ]);
});

test("a definition gives an empty table, and plain values take its types", async () => {
  const table = db.inputTable({ colDefs: { Day: "date", Price: "float64", Size: "int64" }, keyCols: "Day" });
  await table.add({ Day: ["2031-03-04", "2031-03-05"], Price: [10, null], Size: [1, 2] });
  await table.delete({ Day: ["2031-03-05"] });
  await expect(table.add({ Day: ["2031-03-06"], Price: [1], Size: [1.5] })).rejects.toThrow(/Size/);
  expect(await table.toObjects()).toEqual([{ Day: "2031-03-04", Price: 10, Size: 1n }]);
  await expect(db.inputTable({}).size()).rejects.toThrow(/definition or from an initial table/);
});

test("null, NaN and zero of either sign are each one key, and a key may have several columns", async () => {
  const schema = [
    ["X", "float64"],
    ["S", "string"],
    ["V", "int32"],
  ];
  const rows = (...listed) => toArrowTable({ schema, rows: listed });
  const initTable = db.fromArrow(rows([null, "", 1], ["NaN", "", 2], [0, "", 3], [0, null, 4]));
  const table = db.inputTable({ initTable, keyCols: ["S", "X"] });
  await table.add(rows([-0, "", 7], ["NaN", "", 6], [null, "", 5]));
  expect((await rowsOf(table)).map((row) => row[2])).toEqual([5, 6, 7, 4]);
});

test.each([
  ["a missing column", [["Id", "int32"]], [5], /lack the column "S"/],
  ["a column too many", [...PAIR, ["Z", "bool"]], [5, "a", true], /"Z" that the table lacks/],
  ["a wrong type", [PAIR[0], ["S", "float64"]], [1, 2], /"S" has the type float64 .* string/],
  ["a repeated column", [...PAIR, PAIR[1]], [1, "a", "b"], /Several columns/],
])("an add with %s is refused whole", async (_, schema, row, message) => {
  const table = keyed();
  const refusal = { code: "INVALID_ARGUMENT", message: expect.stringMatching(message) };
  await expect(table.add(toArrowTable({ schema, rows: [row] }))).rejects.toMatchObject(refusal);
  await table.add(pairs([4, "s4"]));
  expect(await rowsOf(table)).toEqual([1, 2, 3, 4].map((id) => [id, `s${id}`]));
});

test("only input tables can be changed, and only keyed ones deleted from", async () => {
  const initTable = db.fromArrow(numbered(0, 2));
  await expect(initTable.add(pairs())).rejects.toThrow(/not an input table/);
  await expect(keyed().reverse().add(pairs())).rejects.toThrow(/not an input table/);
  await expect(db.inputTable({ initTable }).delete(keys(0))).rejects.toThrow(/append-only/);
  await expect(db.inputTable({ initTable, keyCols: "id" }).size()).rejects.toThrow(/no column "id".*Id/);
  await expect(db.inputTable({ initTable, keyCols: ["Id", "Id"] }).size()).rejects.toThrow(/twice/);
});

test("concurrent adds share ticks, and none is lost", async () => {
  const table = db.inputTable({ initTable: db.fromArrow(pairs()) });
  const copy = new CheckedCopy(table.toBlink());
  await copy.current();
  await Promise.all(Array.from({ length: 100 }, (_, id) => table.add(pairs([id, "a"]))));
  await copy.current();
  expect(new Set(await idsOf(table)).size).toBe(100);
  expect(copy.updates.length).toBeLessThan(50);
  await copy.close();
});

test("a reader never sees half a tick, and a snapshot never changes", async () => {
  const table = keyed(numbered(0, 40_000, "a"));
  const before = await table.snapshot();
  const replacing = Promise.all(["b", "c"].map((prefix) => table.add(numbered(0, 40_000, prefix))));
  for (let read = 0; read < 3; read++) {
    const texts = (await table.toArrow()).getChild("S").toArray();
    expect(new Set(texts.map((text) => text[0])).size).toBe(1);
  }
  await replacing;
  expect(await rowsOf(before.tail(1))).toEqual([[39_999, "a39999"]]);
});

test("values survive the clearing out of strings that have gone", async () => {
  const table = db.inputTable({ initTable: db.fromArrow(pairs([-1, "kept"])), keyCols: "S" });
  const copy = new CheckedCopy(table);
  for (let round = 0; round < 8; round++) {
    const rows = numbered(round * 1000, (round + 1) * 1000, "long".repeat(20));
    await table.add(rows);
    await table.delete(rows.slice(1));
  }
  await table.add(pairs([-2, "kept"]));
  expect(await idsOf(table)).toEqual([-2, 0, 1000, 2000, 3000, 4000, 5000, 6000, 7000]);
  expect((await copy.current()).rows).toEqual(await rowsOf(table));
  await copy.close();
});

test("a closed input table does not start again, and those that follow it keep their rows", async () => {
  const table = keyed();
  const reversed = table.reverse();
  await table.add(pairs([4, "d"]));
  await reversed.size();
  await table.close();
  expect(await idsOf(reversed)).toEqual([4, 3, 2, 1]);
  await expect(table.head(1).size()).rejects.toMatchObject({ code: "NOT_FOUND" });
});

test("a published input table outlives its session, and any client can change it", async () => {
  const server = await startServer();
  try {
    const [owner, other] = [await server.connect(), await server.connect()];
    const table = owner.inputTable({ initTable: owner.fromArrow(numbered(1, 3)), keyCols: "Id" });
    await table.publish("input");
    await table.reverse().publish("reversed");
    await owner.close();
    await other.table("input").add(pairs([3, "c"]));
    await other.table("input").delete(keys(1));
    expect(await idsOf(other.table("reversed"))).toEqual([3, 2]);
    await other.close();
  } finally {
    await server.stop();
  }
});
