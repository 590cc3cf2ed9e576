import * as arrow from "apache-arrow";
import type { Table } from "transept";
import { describe, expect, test } from "vitest";
import { fetchPlain, toArrowTable } from "../../../support/plain-tables.js";
import { embeddedDatabase } from "../../../support/servers.js";

const db = await embeddedDatabase({ workers: 2 });

const seven = db.newTable({ A: Int32Array.of(0, 1, 2, 3, 4, 5, 6) });
const abc = db.newTable({ A: [1], B: [2], C: [3] });
const rowsOf = async (table: Table) => (await fetchPlain(table)).rows;
const valuesOf = async (table: Table) => (await rowsOf(table)).flat();
const namesOf = async (table: Table) => (await table.schema()).names.join(" ");
const failure = (code: string, text: string | RegExp) => ({ code, message: expect.stringMatching(text) });

test.each([
  ["headPct", [0.3], [0, 1, 2]],
  ["tailPct", [0.3], [4, 5, 6]],
  ["tailPct", [0], []],
  ["slicePct", [0.2, 0.8], [1, 2, 3, 4]],
  ["slicePct", [0.8, 0.2], []],
  ["slice", [-5, 4], [2, 3]],
  ["slice", [-20, -5], [0, 1]],
  ["slice", [5, -4], []],
  ["tail", [2 ** 63], [0, 1, 2, 3, 4, 5, 6]],
])("%s of %j", async (method, args, expected) => {
  expect(await valuesOf(seven[method](...args))).toEqual(expected);
});

test.each([
  ["moveColumns", [1, ["C", "A"]], "B C A"],
  ["moveColumns", [9, "A"], "B C A"],
  ["moveColumns", [-1, "C"], "C A B"],
  ["moveColumnsUp", ["Unit Price = C"], "Unit Price A B"],
  ["moveColumnsDown", ["A = B"], "C A"],
  ["renameColumns", ["C = A"], "C B"],
  ["dropColumns", [["A", "A"]], "B C"],
  ["ungroup", [], "A B C"],
  ["flatten", [], "A B C"],
  ["coalesce", [], "A B C"],
])("%s of %j", async (method, args, expected) => {
  expect(await namesOf(abc[method](...args))).toBe(expected);
});

test.each([
  ["head", [-1], "-1"],
  ["tail", [1.5], "whole number"],
  ["headPct", [25], "from 0 to 1"],
  ["slicePct", [0, Number.NaN], "from 0 to 1"],
  ["slice", [3, 1], "after it stops"],
  ["slice", [-1, -3], "after it stops"],
  ["renameColumns", [["X = A", "Y = A"]], '"A" is named twice'],
  ["renameColumns", [["X = A", "X = B"]], 'two columns called "X"'],
  ["sort", [["A", "B"], { order: "ASCENDING" }], "one for each column"],
  ["sort", ["A", { order: "down" }], '"DESCENDING"'],
  ["ungroup", ["A"], "not a list"],
])("%s refuses %j", async (method, args, text) => {
  await expect(abc[method](...args).size()).rejects.toMatchObject(failure("INVALID_ARGUMENT", text));
});

test("hasColumns wants every name", async () => {
  expect([await abc.hasColumns(["C", "A"]), await abc.hasColumns(["A", "a"])]).toEqual([true, false]);
});

test("a table without columns keeps its rows", async () => {
  expect(
    await db
      .merge([db.emptyTable(5), abc.dropColumns(["A", "B", "C"])])
      .tail(4)
      .reverse()
      .size(),
  ).toBe(4);
});

test("a struct cannot be a sort key", async () => {
  const table = db.fromArrow(arrow.tableFromJSON([{ S: { a: 1 } }]));
  await expect(table.sort("S").size()).rejects.toMatchObject(failure("INVALID_ARGUMENT", '"S".*no order'));
});

describe("merge", () => {
  test("names the column that one table lacks", async () => {
    const lacking = failure("INVALID_ARGUMENT", '"B"');
    await expect(db.merge([abc, abc.dropColumns("B")]).size()).rejects.toMatchObject(lacking);
    await expect(db.merge([abc.dropColumns("B"), abc]).size()).rejects.toMatchObject(lacking);
  });

  test("keeps values that the first table's layout could not hold", async () => {
    const halves = db.fromArrow(new arrow.Table({ X: arrow.vectorFromArray([1.5], new arrow.Float16()) }));
    expect(await valuesOf(db.merge([halves, db.newTable({ X: Float32Array.of(100_001) })]))).toEqual([1.5, 100_001]);
  });

  test("can be sliced across its tables, and sorted", async () => {
    expect(await valuesOf(db.merge([seven, seven.head(0), seven.reverse(), seven]).slice(5, 9))).toEqual([5, 6, 6, 5]);
    expect(await valuesOf(db.mergeSorted([seven.tail(2), seven.slice(4, 6)], "A"))).toEqual([4, 5, 5, 6]);
  });

  const texts = (count, from) =>
    Array.from({ length: count }, (_, at) => "é".repeat((at + from) % 9) + ((at + from) % 23_000 || ""));
  const withNulls = texts(9000, 20_000).map((text, at) => (at % 7 === 0 ? null : text));
  const uploaded = (values) => db.newTable({ S: values });
  test.each([
    ["uploads", (table) => table, (values) => values],
    ["computed strings", (table) => table.update("S = S == null ? null : S + ``"), (values) => values],
    ["reversed tables", (table) => table.reverse().select(), (values) => values.toReversed()],
    ["slices", (table) => table.slice(5, -5), (values) => values.slice(5, -5)],
  ])("of %s with many strings keeps each, and knows the equal ones", async (_, change, changed) => {
    const inputs = [texts(40_000, 0), withNulls, texts(5000, 100)];
    const merged = db.merge(inputs.map((values) => change(uploaded(values))));
    const expected = inputs.flatMap(changed);
    expect(await valuesOf(merged)).toEqual(expected);
    expect(await valuesOf(merged.selectDistinct("S"))).toEqual([...new Set(expected)]);
  });

  test("groups an upload whose strings repeat only after many distinct ones", async () => {
    const values = Array.from({ length: 210_000 }, (_, at) => `${"-".repeat(at % 20)}${at % 70_000}`);
    const counts = uploaded(values).countBy("Rows", "S").countBy("Strings", "Rows");
    expect((await valuesOf(counts)).map(Number)).toEqual([3, 70_000]);
  });
});

describe("a result that is too large is refused with its row count", () => {
  test("past the most rows", async () => {
    const tooMany = failure("RESOURCE_EXHAUSTED", "6000000000 rows");
    await expect(db.emptyTable(6e9).size()).rejects.toMatchObject(tooMany);
    await expect(db.merge([db.emptyTable(3e9), db.emptyTable(3e9)]).size()).rejects.toMatchObject(tooMany);
  });

  const limited = embeddedDatabase({ maxMemory: "600M" });
  test("past the memory budget", async () => {
    const small = await limited;
    const list = small.fromArrow(toArrowTable({ schema: [["L", "list<int32>"]], rows: [[Array(50_000).fill(1)]] }));
    const lists = await list.join(small.emptyTable(4000)).save("lists");
    const tooLarge = failure("RESOURCE_EXHAUSTED", "200000000 rows");
    await expect(lists.ungroup().size()).rejects.toMatchObject(tooLarge);
    await expect(small.merge(Array(4000).fill(list.ungroup())).save("all")).rejects.toMatchObject(tooLarge);
  });
});

test("a large sorted table brings every column along, whatever its width", async () => {
  const size = 1_100_003;
  const shuffled = Int32Array.from({ length: size }, (_, row) => (row * 700_001) % size);
  const nullBitmap = new Uint8Array(Math.ceil(size / 8));
  for (let row = 0; row < size; row++) if (shuffled[row] % 3 > 0) nullBitmap[row >> 3] |= 1 << (row & 7);
  const data = Int16Array.from(shuffled);
  const table = new arrow.Table({
    Key: arrow.makeVector(shuffled),
    Wide: arrow.makeVector(Float64Array.from(shuffled)),
    Sparse: arrow.makeVector(arrow.makeData({ type: new arrow.Int16(), length: size, data, nullBitmap })),
  });
  const sorted = await db.fromArrow(table).sort("Key").toArrow();
  expect(sorted.numRows).toBe(size);
  for (const name of ["Key", "Wide"])
    expect((sorted.getChild(name).toArray() as Int32Array).findIndex((value, row) => value !== row)).toBe(-1);
  const sparse = [...sorted.getChild("Sparse")];
  expect(sparse.findIndex((value, row) => value !== (row % 3 > 0 ? (row << 16) >> 16 : null))).toBe(-1);
});

describe("live", () => {
  const schema: [string, string][] = [
    ["K", "string"],
    ["L", "list<int32>"],
    ["M", "list<string>"],
  ];

  test("ungroup follows lists that grow, shrink and go, and fails where they differ", async () => {
    const source = db.inputTable({ initTable: db.fromArrow(toArrowTable({ schema, rows: [] })), keyCols: "K" });
    const add = (...rows) => source.add(toArrowTable({ schema, rows }));
    const items = source.ungroup();
    const shown = async () => (await rowsOf(items)).map((row) => row.join("")).join(" ");
    expect(await shown()).toBe("");
    await add(["a", [1], ["x"]], ["b", [2, 3, 4], ["y", "z", "w"]], ["c", null, []]);
    expect(await shown()).toBe("a1x b2y b3z b4w");
    await add(["a", [5, 6, null], ["p", "q", "r"]], ["b", [7], ["s"]], ["c", [8], ["t"]]);
    expect(await shown()).toBe("a5p a6q ar b7s c8t");
    await source.delete(toArrowTable({ schema: schema.slice(0, 1), rows: [["a"]] }));
    expect(await shown()).toBe("b7s c8t");
    await add(["b", [1, 2], ["x"]]);
    await expect(shown()).rejects.toMatchObject(failure("INVALID_ARGUMENT", '"L".*"M"'));
  });

  test("head and tail of a blink table cover all that has passed through it", async () => {
    const source = db.inputTable({ initTable: seven.head(0) });
    const blink = source.toBlink();
    const [first, last] = [blink.head(3), blink.sortDescending("A").tail(3)];
    await Promise.all([first.size(), last.size()]);
    for (const start of [0, 2, 4]) await source.add(seven.slice(start, start + 2));
    expect([await valuesOf(first), await valuesOf(last)]).toEqual([
      [0, 1, 2],
      [2, 5, 4],
    ]);
  });

  test("history followed by a table that appends is append-only, and the reverse is not", async () => {
    const source = db.inputTable({ initTable: seven.head(1) });
    const numbered = db.merge([seven.head(2), source]).view("N = i");
    await numbered.size();
    await source.add(seven.head(1));
    expect(await valuesOf(numbered)).toEqual([0, 1, 2, 3]);
    await expect(db.merge([source, seven]).view("N = i").size()).rejects.toThrow(/append/);
  });
});
