/** What holds for a function wherever it runs. */
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { embeddedDatabase } from "../../support/servers.js";
import * as samples from "./modules/samples.mjs";

const db = await embeddedDatabase({ functions: fileURLToPath(new URL("modules", import.meta.url)), workers: 2 });
const LARGE = 100_000;
const rows = (count) => db.emptyTable(count).update("X = i");
const column = async (table, name = "Z") => (await table.toObjects()).map((row) => row[name]);

describe.each([
  ["a client", { functions: { ...samples } }],
  ["a module", {}],
])("a function of %s", (_, options) => {
  const compute = (formula, table = rows(3)) => table.update(`Z = ${formula}`, options);

  test.each([
    ["product(X, 0.5)", "Float64", [1, 1.5, 2]],
    ["product(X == 1 ? null : X, 2)", "Float64", [1, null, 5]],
    ["(int) product(X, -0.75)", "Int32", [1, 0, 0]],
    ["(long) product(X, 1e10)", "Int64", [1n, 10_000_000_001n, 20_000_000_001n]],
    ["(byte) same(X + 127L)", "Int8", [127, -128, -127]],
    ["(String) same(null)", "Utf8", [null, null, null]],
    ["same(X + 9007199254740992L)", "Int64", [2n ** 53n, 2n ** 53n + 1n, 2n ** 53n + 2n]],
    ["same(X > 0)", "Bool", [false, true, true]],
    ["same(X == 0 ? null : `é` + X)", "Utf8", [null, "é1", "é2"]],
    ["twice(X)", "Int64", [0n, 2n, 4n]],
    ["(double) whole(X)", "Float64", [0, 1, 2]],
    ["sumAndDifference(X, 1)[1]", "Float64", [-1, 0, 1]],
    [
      "(int[]) sumAndDifference(X, 0.5)",
      "List<Int32>",
      [
        [0, 0],
        [1, 0],
        [2, 1],
      ],
    ],
    ["reusing(X)", "List<Float64>", [[0], [1], [2]]],
    ["point(X).x", "Int32", [0, 1, 2]],
    ["epochMillis((Instant) dated(X))", "Int64", [0n, 1n, 2n]],
    ["doubleInPlace(X) + X", "Int32", [0, 3, 6]],
    ["doubleInPlace(X == 1 ? null : X)", "Float64", [0, null, 4]],
  ])("%s is a %s", async (formula, type, values) => {
    const table = compute(formula);
    expect(String((await table.schema()).fields.at(-1).type)).toBe(type);
    expect(await column(table)).toEqual(values);
  });

  test.each([
    ["timestamp", "instant", "2031-03-04T05:06:07.123456789Z"],
    ["date", "day", "1969-07-20"],
    ["decimal(9,2)", "money", "-0.05"],
    ["duration[ms]", "span", 5_000_000n],
    ["binary", "same", Uint8Array.of(0, 255)],
    ["list<string>", "same", ["a", null]],
    ["uint64", "same", 2n ** 64n - 1n],
  ])("a %s is given as toObjects gives it, and can be returned so", async (type, name, value) => {
    const table = db.newTable({ V: [value, null] }, { types: { V: type } });
    expect(await column(compute(`${name}(V)`, table))).toEqual([value, null]);
    expect(await column(compute("described(V)", table))).toEqual([value, null].map(samples.described));
  });

  test("many batches agree with the built-in formula", async () => {
    const table = rows(LARGE).update(["N = X % 40000 == 39999 ? null : X", "S = `k` + X % 7"]).sortDescending("X");
    const same = ["product(X, 2) == X * 2 + 1", "product(N, 2) == N * 2 + 1", "same(S) == S", "whole(N) == N"];
    const late = `nullUntil(X, 70000) == (X < 70000 ? null : "" + X)`;
    expect(await table.where([...same, late, "twice(X) == 2 * X"], options).size()).toBe(LARGE);
  });

  test("the type is that of all the values, whichever batch they are in", async () => {
    const table = compute("sparse(X, 999)", rows(1000));
    expect(await column(table.tail(2))).toEqual([
      { a: null, list: [], b: null },
      { a: 999, list: [{ x: 999 }], b: "b" },
    ]);
  });

  test.each([
    ["boom(X, 70001)", /"boom" failed at row 70001, given \(70001, 70001\): RangeError: no 70001\n {2}in Z = boom/],
    ["X % 10 == 0 ? boom(X, 11) : 0", /"boom" failed at row 20, given \(20, 11\)/],
    ["textAt(X, 0)", /"textAt" failed at row 0, .*returned a string, but its type is float64/],
    ["textAt(X, 99999)", /"textAt" failed at row 99999, .*returned a string/],
    ["textFrom(X, 50000)", /"textFrom" failed at row 50000, .*returned (a string|"text")/],
    ["whole(X < 60000 ? X : 0.5)", /"whole" failed at row 60000, .*returned 0.5, but its type is int32/],
    ["whole(X * 100000L)", /"whole" failed at row 21475, .*returned 2147500000, but/],
    ["shortList(X)", /"shortList" failed at row 128, .*returned 128.0, but its type is int8/],
    ["instant(`soon`)", /"instant" failed at row 0, .*returned "soon"/],
    ["(boolean) same(X)", /"same" failed at row 0, .*cast to bool/],
    ["hugeFrom(X, 1)", /"hugeFrom" failed at row 1, .*returned 9007199254740993/],
    ["mapped()", /"mapped" failed at row 0: It returned a Map, which no column can hold/],
    ["later()", /"later" failed at row 0: It returned a promise/],
    ["tooFew(X)", /"tooFew" failed at one of \d+ rows from row 0: It returned \d+ values for \d+ rows/],
    ["same(null)", /"same" gave no values to tell its type by.*cast/],
    ["twice(X, X)", /"twice" takes 1 argument, not 2/],
    ["twice(X / 2)", /"twice" takes int64 as argument 1, not float64/],
  ])("%s fails", async (formula, message) => {
    await expect(compute(formula, rows(LARGE)).size()).rejects.toMatchObject({
      code: "INVALID_ARGUMENT",
      message: expect.stringMatching(message),
    });
  });

  test("an overrun fails its table, and many calls that each keep the deadline do not", async () => {
    await expect(compute("stall(X, X == 0 ? 600 : 0)").size()).rejects.toMatchObject({
      code: "DEADLINE_EXCEEDED",
      message: expect.stringMatching(/"stall" failed at row 0, .*limit of 200 ms/),
    });
    expect(await compute("steady(X)", rows(100)).size()).toBe(100);
  });

  test.each([
    ["boom(X, 2)", /"boom" failed at row 1 of those that changed, given \(2, 2\): RangeError/],
    ["textFrom(X, 1)", /"textFrom" failed at .*"text", but its other values are of type float64/],
  ])("%s fails a live table alone", async (formula, message) => {
    const input = db.inputTable({ initTable: rows(1) });
    const [failing, sound] = [compute(formula, input), compute("whole(X)", input)];
    const updates = failing.subscribe()[Symbol.asyncIterator]();
    await Promise.all([updates.next(), sound.size()]);
    await input.add(db.newTable({ X: [1, 2] }));
    await expect(updates.next()).rejects.toThrow(message);
    await expect(failing.size()).rejects.toThrow(message);
    expect(await column(sound)).toEqual([0, 1, 2]);
  });
});
