import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { agg, udf } from "transept";
import { expect, test } from "vitest";
import { embeddedDatabase } from "../../support/servers.js";

const db = await embeddedDatabase();
const numbers = db.emptyTable(6).update(["X = i", "Y = 2 * i"]);
const column = async (table, name = "Z") => (await table.toObjects()).map((row) => row[name]);

/** A function that notes its arguments. */
function spy(call, declaration = {}) {
  const seen = [];
  const f = udf(declaration, (...args) => {
    seen.push(args.length === 1 ? args[0] : args);
    return call(...args);
  });
  return { seen, options: { functions: { f } } };
}

const DECLARATIONS = [{ returns: "float64" }, {}];

test.each(DECLARATIONS)("a closure is called once for each row, in order, whatever is fetched (%o)", async (types) => {
  let count = 0;
  const table = db.emptyTable(200_000).view("Z = next()", { functions: { next: udf(types, () => count++) } });
  await table.explain();
  expect(count).toBe(0);
  await table.schema();
  expect(await column(table.tail(2))).toEqual([199_998, 199_999]);
  expect(await table.where("Z != i").size()).toBe(0);
  expect(count).toBe(200_000);
});

test.each([
  ["X > 3 ? f(X) : -1", [4, 5]],
  ["X > 3 ? -1 : X == 1 ? -2 : f(X)", [0, 2, 3]],
  ["X % 2 == 0 && f(X) > 1", [0, 2, 4]],
  ["X < 5 || f(X) > 1", [5]],
  ["f(X) > 4 ? f(Y) : 0", [0, 1, 2, 3, 4, 5, 10]],
  ["replaceIfNull(f(f(X) + 10), 0)", [0, 1, 2, 3, 4, 5, 10, 11, 12, 13, 14, 15]],
])("in %s it sees only the rows that reach it", async (formula, rows) => {
  const expected = await column(numbers.update(`Z = ${formula.replaceAll(/\bf\(/g, "1.0 * (")}`));
  for (const declaration of DECLARATIONS) {
    const { seen, options } = spy((x) => x, declaration);
    expect(await column(numbers.update(`Z = ${formula}`, options))).toEqual(expected);
    expect(seen).toEqual(rows);
  }
});

test("a later filter sees only the rows that are still undecided", async () => {
  const all = spy((x) => x % 2 === 1);
  expect(await column(numbers.where(["X > 2", "f(X)"], all.options), "X")).toEqual([3, 5]);
  expect(all.seen).toEqual([3, 4, 5]);
  const any = spy((x) => x === 1);
  expect(await column(numbers.whereOneOf(["X > 2", "f(X)"], any.options), "X")).toEqual([1, 3, 4, 5]);
  expect(any.seen).toEqual([0, 1, 2]);
});

test("learning one formula's type calls no earlier function again", async () => {
  const { seen, options } = spy((x) => x + 1, { returns: "int32" });
  const functions = { ...options.functions, pair: (a, b) => [a + b, a - b], text: (x) => `#${x}` };
  const table = numbers
    .head(2)
    .view(["A = f(X)", "P = pair(A, Y)", "Z = text(P[1]).length() + text.call(A)"], { functions });
  expect(await table.toObjects()).toEqual([
    { A: 1, P: [1, 1], Z: "2#1" },
    { A: 2, P: [4, 0], Z: "2#2" },
  ]);
  expect(seen).toEqual([0, 1]);
});

test("functions go in aggregates, distinct values and transforms", async () => {
  const functions = { spread: (xs) => Math.max(...xs) - Math.min(...xs), odd: (x) => x % 2 === 1 };
  const keyed = numbers.update("K = X < 2");
  const aggs = [agg.formula("S = spread(Y)"), agg.countWhere("N", "odd(X)")];
  const expected = [
    { K: true, S: 2, N: 1n },
    { K: false, S: 6, N: 2n },
  ];
  expect(await keyed.aggBy(aggs, "K", { functions }).toObjects()).toEqual(expected);
  expect(await column(keyed.partitionedAggBy(aggs, "K", { functions }).table, "S")).toEqual([2, 6]);
  expect(await column(numbers.selectDistinct("Z = odd(X)", { functions }))).toEqual([false, true]);
  const parts = keyed.partitionBy("K");
  const second = parts.transform((part) => part.where("odd(i)", { functions }));
  expect(await column(second.merge(), "X")).toEqual([1, 3, 5]);
  expect(await column(parts.proxy().update("Z = spread(X_)", { functions }).target.merge())).toEqual([
    1, 1, 3, 3, 3, 3,
  ]);
  expect(await column(parts.filter("odd(K ? 1 : 0)", { functions }).merge(), "X")).toEqual([0, 1]);
});

test("a built-in wins over a function of its name, and an unknown name gets a suggestion", async () => {
  const functions = { abs: () => 7, score: () => 1 };
  expect(await column(numbers.head(2).update("Z = abs(-X)", { functions }))).toEqual([0, 1]);
  await expect(numbers.update("Z = scor(X)", { functions }).size()).rejects.toThrow('Did you mean "score"?');
});

test.each(DECLARATIONS)("a live table calls it only for the rows that changed (%o)", async (declaration) => {
  const input = db.inputTable({ colDefs: { K: "int32", V: "int32", Other: "int32" }, keyCols: "K" });
  await input.add(db.newTable({ K: [1, 2, 3], V: [10, 20, 30], Other: [0, 0, 0] }));
  const [update, filter] = [spy((v) => v / 2, declaration), spy((v) => v / 2, declaration)];
  const halves = input.update("Z = f(V)", update.options);
  const large = input.where("f(V) > 5", filter.options);
  expect(await column(halves)).toEqual([5, 10, 15]);
  expect(await column(large, "K")).toEqual([2, 3]);
  await input.add(db.newTable({ K: [2, 4], V: [3, 40], Other: [0, 0] }));
  await input.delete(db.newTable({ K: [1] }));
  await input.add(db.newTable({ K: [3], V: [30], Other: [1] }));
  expect(await column(halves.sort("K"))).toEqual([1.5, 15, 20]);
  expect(await column(large.sort("K"), "K")).toEqual([3, 4]);
  for (const { seen } of [update, filter]) expect(seen.toSorted((a, b) => a - b)).toEqual([3, 10, 20, 30, 40]);
});

test("a live table that calls its client can be saved, but only its snapshot can be published", async () => {
  const input = db.inputTable({ colDefs: { V: "int32" } });
  const table = input.update("Z = (int) f(V)", { functions: { f: (v) => v + 1 } }).sort("Z");
  await expect(table.publish("refused")).rejects.toThrow(/cannot be published.*"f".*module/);
  const saved = await table.save("kept");
  await input.add(db.newTable({ V: [1] }));
  await expect(saved.partitionBy("V").publish("refused")).rejects.toThrow(/cannot be published/);
  expect(await column(await (await saved.snapshot()).publish("copy"))).toEqual([2]);
});

test("what it throws comes back as the cause, and it is not called for later rows", async () => {
  const thrown = new RangeError("no 5000");
  const { seen, options } = spy((x) => {
    if (x === 5000) throw thrown;
    return x;
  });
  const error = await db
    .emptyTable(500_000)
    .update("Z = f(i)", options)
    .toArrow()
    .catch((caught) => caught);
  expect(error.cause).toBe(thrown);
  expect(seen.at(-1)).toBe(5000);
});

test("a function cannot call the server", async () => {
  const attempts = [];
  const f = () => attempts.push(numbers.size().catch((error) => error.message));
  await numbers.head(1).update("Z = f()", { functions: { f } }).size();
  expect(await attempts[0]).toMatch(/"f" cannot call the server/);
});

test("a script that has lent a function still ends by itself", async () => {
  const script = `import { connect } from "transept";
    const db = await connect();
    console.log(await db.emptyTable(3).where("f(i)", { functions: { f: (i) => i > 0 } }).size());`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], {
    timeout: 20_000,
  });
  expect(stdout).toBe("2\n");
});
