import { agg } from "transept";
import { describe, expect, test } from "vitest";
import { fetchPlain, toArrowTable } from "../../../support/plain-tables.js";
import { embeddedDatabase } from "../../../support/servers.js";

const db = await embeddedDatabase({ maxMemory: "2GiB" });
const typed = (schema, ...rows) => db.fromArrow(toArrowTable({ schema: Object.entries(schema), rows }));
const rowsOf = async (table) => (await fetchPlain(table)).rows;
const refusal = (code: string, words: RegExp) =>
  expect.objectContaining({ code, message: expect.stringMatching(words) });

describe("types", () => {
  const huge = "99999999999999999999999999.99";
  const prices = typed(
    { K: "decimal(4,2)", P: "decimal(30,2)" },
    ["1.10", huge],
    ["-1.10", "-0.10"],
    ["1.10", "0.02"],
    ["-1.10", "-0.25"],
  );

  test("decimals are exact as keys and in sums and extremes, and doubles elsewhere", async () => {
    const outputs = [
      agg.sum("Sum = P"),
      agg.absSum("Abs = P"),
      agg.min("Min = P"),
      agg.avg("Avg = P"),
      agg.median("Mid = P"),
    ];
    const { schema, rows } = await fetchPlain(prices.aggBy(outputs, "K"));
    expect(schema.map(([, type]) => type)).toEqual([
      "decimal(4,2)",
      "decimal(38,2)",
      "decimal(38,2)",
      "decimal(30,2)",
      "float64",
      "float64",
    ]);
    expect(rows[0].slice(0, 4)).toEqual([
      "1.10",
      "100000000000000000000000000.01",
      "100000000000000000000000000.01",
      "0.02",
    ]);
    expect(rows[1]).toEqual(["-1.10", "-0.35", "0.35", "-0.25", -0.175, -0.175]);
  });

  test("an integer sum may pass 64 bits on its way, but not at its end", async () => {
    const most = "9223372036854775807";
    expect(await rowsOf(typed({ V: "int64" }, [most], [most], [`-${most}`]).sumBy())).toEqual([[most]]);
    expect(await rowsOf(typed({ V: "uint64" }, [most], [most], [1]).sumBy())).toEqual([["18446744073709551615"]]);
    await expect(typed({ V: "int64" }, ["-9223372036854775808"]).absSumBy().size()).rejects.toEqual(
      refusal("OUT_OF_RANGE", /"V" overflows/),
    );
    expect(
      await rowsOf(typed({ V: "int64", W: "int64" }, [most, most], [most, `-${most}`], [3, 4]).weightedSumBy("W")),
    ).toEqual([[12]]);
  });

  test("a sum of many large integers stays exact", async () => {
    const sum = db.emptyTable(3_000_000).update("V = 3000000000001L - ii % 2").sumBy();
    expect(await rowsOf(sum)).toEqual([[String(3_000_000_000_001n * 3_000_000n - 1_500_000n)]]);
  });

  test("keys at both ends of their type stay apart", async () => {
    const table = typed(
      { A: "uint32", B: "int32" },
      [4294967295, -2147483648],
      [4294967294, 2147483647],
      [4294967295, -2147483648],
      [null, null],
    );
    expect(await rowsOf(table.countBy("N", ["A", "B"]))).toEqual([
      [4294967295, -2147483648, 2],
      [4294967294, 2147483647, 1],
      [null, null, 1],
    ]);
  });

  test("head_by keeps rows where every column is a key, and lists as they are", async () => {
    expect(await rowsOf(typed({ K: "int32" }, [1], [2], [1], [1]).headBy(2, "K"))).toEqual([[1], [1], [2]]);
    expect(
      await rowsOf(typed({ L: "list<int32>", K: "int32" }, [[1, 2], 1], [null, 1], [[], 1]).tailBy(2, "K")),
    ).toEqual([
      [1, null],
      [1, []],
    ]);
  });

  test("a column may be called anything", async () => {
    const table = typed({ "a = b": "string", "Unit Price": "int32" }, ["x", 1], ["x", 2]);
    expect(await table.aggBy([agg.sum("Unit Price"), agg.max("Top = Unit Price")], "a = b").toObjects()).toEqual([
      { "a = b": "x", "Unit Price": 3n, Top: 2 },
    ]);
  });
});

describe("the transpose", () => {
  const table = typed(
    { R: "string", C: "int32", V: "float64" },
    ["a", 10, 1],
    ["b", -1, null],
    ["b", null, 3],
    ["a", 9, 4],
  );

  test("fills only the cells that have no rows, and sorts columns by their typed keys", async () => {
    expect(await table.keyedTranspose(agg.sum("V"), "R", "C", { fill: 0, sortColumns: true }).toObjects()).toEqual([
      { R: "a", column_null: 0, column_1: 0, column_9: 4, column_10: 1 },
      { R: "b", column_null: 3, column_1: null, column_9: 0, column_10: 0 },
    ]);
    const { fields } = await table.keyedTranspose(agg.sum("V"), "R", "C", { sortColumns: true }).schema();
    expect(fields.map((field) => field.name)).toEqual(["R", "column_null", "column_1", "column_9", "column_10"]);
  });

  test("keeps each column's key and aggregate in its metadata", async () => {
    const { fields } = await table.keyedTranspose([agg.sum("V"), agg.formula("Twice = 2 * len(V)")], "R", "C").schema();
    const { name, metadata } = fields[4];
    expect(name).toBe("Twice_1");
    expect(JSON.parse(metadata.get("transept.column_key"))).toEqual({
      version: 1,
      keys: [{ name: "C", type: "int32", value: "-1" }],
    });
    expect(JSON.parse(metadata.get("transept.aggregate"))).toEqual({ version: 1, name: "Twice", kind: "formula" });
  });

  test("is refused with its count when it is too wide or too large", async () => {
    const diagonal = (rows: number) =>
      db.emptyTable(rows).update(["R = i", "C = i"]).keyedTranspose(agg.count("N"), "R", "C").size();
    await expect(diagonal(100_001)).rejects.toEqual(refusal("RESOURCE_EXHAUSTED", /100002 columns.*limit is 100000/));
    await expect(diagonal(30_000)).rejects.toEqual(
      refusal("RESOURCE_EXHAUSTED", /30000 rows and 30001 columns needs .* --max-memory/),
    );
    expect(await diagonal(3)).toBe(3);
  });
});

describe("bad input is named, with the way out", () => {
  const table = typed({ Name: "string", Subject: "string", Score: "int8", Tags: "list<int32>" }, ["a", "b", 1, [1]]);
  test.each([
    [table.countBy("N", "Nmae"), /no column "Nmae".*Did you mean "Name"/],
    [table.dropColumns("Tags").sumBy("Name"), /sum of "Subject" \(string\)\. Drop the column/],
    [table.countBy("N", "Tags"), /"Tags" is list<int32>, which cannot be a key/],
    [table.headBy(0, "Name"), /is 0\. Give a whole number/],
    [table.aggBy(agg.unique("Score", { includeNulls: true })), /needs a sentinel/],
    [table.aggBy(agg.unique("Score", { nonUniqueSentinel: 300 })), /sentinel 300 does not fit "Score", which is int8/],
    [table.aggBy(agg.count("N"), [], { initialGroups: table }), /Initial groups need keys/],
    [
      table.aggBy(agg.count("N"), "Score", { initialGroups: table.update("Score = 1") }),
      /int8 in the table and int32 in the initial/,
    ],
    [table.keyedTranspose(agg.max("Score"), "Name", "Subject", { fill: 0.5 }), /fill 0.5 does not fit/],
    [table.keyedTranspose(agg.max("Score"), "Name", "Name"), /"Name" is a key twice/],
    [
      table.keyedTranspose(agg.max("Score"), "Name", "Subject", { newColumnBehavior: "GROW" }),
      /"GROW"\. Choose from "FAIL"/,
    ],
  ])("%#", async (query, words) => {
    await expect(query.size()).rejects.toEqual(refusal("INVALID_ARGUMENT", words));
  });
});

describe("live", () => {
  const keyed = () => db.inputTable({ colDefs: { Id: "int32", K: "string", X: "float64" }, keyCols: "Id" });

  test.each([1e300, 1.7e308, 1e17, Number.NaN])("%d leaves no residue, though it came first", async (outlier) => {
    const source = keyed();
    const query = (table) => table.aggBy([agg.sum("Sum = X"), agg.std("Std = X")]);
    const live = query(source);
    await source.add({ Id: [1, 2], K: ["a", "a"], X: [outlier, outlier] });
    await live.size();
    await source.add({ Id: [3, 4, 5], K: ["a", "a", "a"], X: [2e9 + 0.1, 2e9 + 0.2, 2e9 + 0.7] });
    await source.delete({ Id: [1, 2] });
    const [[actual], [expected]] = [await live.toObjects(), await query(await source.snapshot()).toObjects()];
    expect(actual.Sum / expected.Sum).toBeCloseTo(1, 13);
    expect(actual.Std / expected.Std).toBeCloseTo(1, 10);
  });

  test("over a blink table, aggregates cover all that has passed", async () => {
    const source = db.inputTable({ colDefs: { K: "string", S: "string", X: "float64" } });
    const outputs = [
      agg.sum("Sum = X"),
      agg.min("Min = X"),
      agg.first("First = S"),
      agg.sortedLast("X", "Top = S"),
      agg.median("X"),
      agg.distinct("S"),
    ];
    const blink = source.toBlink();
    const live = blink.aggBy(outputs, "K");
    await live.size();
    for (let tick = 0; tick < 12; tick++)
      await source.add({
        K: ["a", `k${tick % 3}`],
        S: [`s${tick % 5}`, null],
        X: [(tick * 7) % 5, tick === 4 ? null : -tick - 0.5],
      });
    expect(await fetchPlain(live)).toEqual(await fetchPlain((await source.snapshot()).aggBy(outputs, "K")));
    await expect(blink.groupBy("K").size()).rejects.toEqual(refusal("INVALID_ARGUMENT", /blink/));
  });

  test("initial groups that are not preserved only fix the order", async () => {
    const source = keyed();
    const live = source.aggBy(agg.count("N"), "K", { initialGroups: db.newTable({ K: ["z", "y"] }) });
    expect(await live.size()).toBe(0);
    for (const [Id, K] of ["a", "y", "z"].entries()) await source.add({ Id: [Id], K: [K], X: [0.5] });
    expect(await rowsOf(live)).toEqual([
      ["z", 1],
      ["y", 1],
      ["a", 1],
    ]);
  });

  test("a table derived from a transpose keeps its columns when that grows", async () => {
    const source = keyed();
    await source.add({ Id: [1], K: ["b"], X: [1.5] });
    const wide = source.keyedTranspose(agg.sum("X"), [], "K", { newColumnBehavior: "ADD", fill: 0 });
    const derived = [
      wide.update("Twice = b * 2"),
      wide.sort("b"),
      wide.where("b > 0"),
      wide.head(1),
      wide.sumBy(),
      db.merge([wide, wide]).tail(1),
    ];
    await Promise.all(derived.map((table) => table.size()));
    await source.add({ Id: [1, 2], K: ["b", "a"], X: [2.5, 7.5] });
    expect(await wide.toObjects()).toEqual([{ b: 2.5, a: 7.5 }]);
    expect(await Promise.all(derived.map((table) => table.toObjects()))).toEqual([
      [{ b: 2.5, Twice: 5 }],
      ...new Array(5).fill([{ b: 2.5 }]),
    ]);
  });
});
