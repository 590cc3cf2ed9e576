import { copyFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { agg, connect, RowGroupInfo, type Table } from "transept";
import { afterAll, describe, expect, test } from "vitest";
import { storageTraffic } from "../../../../dist/server/io/storage/storage.js";
import { startServer } from "../../../../dist/server/server.js";
import { filesUnder, scratchDirectory } from "../../../support/parquet-files.js";
import { editChunks } from "../../../support/parquet-footers.js";
import { fetchPlain } from "../../../support/plain-tables.js";

const { root, fresh } = scratchDirectory();
// In this process, so that the bytes that it reads can be counted.
const server = await startServer({
  ...{ host: "127.0.0.1", port: 0, token: undefined, leaseMillis: 60_000, logLevel: "silent", workers: 2 },
  ...{ dataDir: root, allowedHosts: [], unrestricted: false, prepare: async () => {} },
});
const db = await connect(server.url);
afterAll(() => db.close().then(() => server.stop(0)));

describe("the bytes read", async () => {
  const ROWS = 200_000;
  // Code is scattered, so that only an index can tell where a value of it is.
  const source = await db
    .emptyTable(ROWS)
    .update(["N = i", "Part = (int)(i / 20000)", "Code = (int)(i % 7) * 100 + Part", "A = Math.sin(i)"])
    .update(["B = Math.cos(i)", "C = Math.tan(i)", "Label = `row ` + (100000 + i)"])
    .snapshot();
  const [plain, indexed, directory] = [fresh(".parquet"), join(fresh(), "t.parquet"), fresh()];
  const options = { rowGroupInfo: RowGroupInfo.maxGroups(10) };
  await source.writeParquet(plain, options);
  await source.writeParquet(indexed, { ...options, indexColumns: "Code" });
  await source.writePartitioned(directory, { partitionBy: "Part" });

  /** The share of the data that is read to give what the same steps give in memory. */
  async function shareRead(path: string, steps: (table: Table) => Table): Promise<number> {
    const before = storageTraffic.bytesRead;
    const result = await steps(db.readParquet(path)).snapshot();
    const share = (storageTraffic.bytesRead - before) / statSync(plain).size;
    expect(await result.size()).toBe(await steps(source).size());
    return share;
  }

  test("are the whole file where nothing can be skipped", async () => {
    expect(await shareRead(plain, (t) => t.where("A > 0.99"))).toBeGreaterThan(0.95);
    expect(await shareRead(plain, (t) => t.where("Code == 303"))).toBeGreaterThan(0.1);
  });

  test.each<[string, number, (table: Table) => Table]>([
    ["the columns that a view needs", 0.25, (t) => t.view("A")],
    ["the columns that an aggregation needs", 0.3, (t) => t.aggBy(agg.sum("A"), "Code")],
    ["the row groups that a head needs", 0.12, (t) => t.head(5)],
    ["the row groups that a tail needs", 0.12, (t) => t.tail(5)],
    ["none where statistics rule all out", 0.01, (t) => t.where("A > 2")],
    ["those that statistics of numbers leave", 0.12, (t) => t.where("N >= 180000")],
    ["those that statistics of text leave", 0.12, (t) => t.where("Label in `row 100007`")],
    ["those of either side of an or", 0.22, (t) => t.where("N < 3 || N == 199999")],
    [
      "as few after other row-wise steps",
      0.12,
      (t) => t.renameColumns("M = N").update("D = A * 2").where("D > 0").where("M < 9"),
    ],
  ])("are %s", async (_, most, steps) => {
    expect(await shareRead(plain, steps)).toBeLessThan(most);
  });

  test("follow the column's values, not its name, once it is overwritten", async () => {
    expect(await shareRead(plain, (t) => t.update("N = 199999 - N").where("N < 5").view("N"))).toBeGreaterThan(0.05);
  });

  test("are those of the partitions that a filter keeps, whatever its form", async () => {
    expect(await shareRead(directory, (t) => t.where("Part == 3"))).toBeLessThan(0.13);
    expect(await shareRead(directory, (t) => t.where("Part % 10 == 3"))).toBeLessThan(0.13);
  });

  test("are those of the row groups that an index names", async () => {
    const steps = (t) => t.where("Code == 303");
    expect(await db.readParquet(plain).where("Code == 303").explain()).toMatch(/row groups +10 of 10/);
    expect(await db.readParquet(indexed).where("Code == 303").explain()).toMatch(/row groups +1 of 10/);
    expect(await shareRead(indexed, steps)).toBeLessThan(0.3);
    rmSync(join(indexed, "../.t.parquet.indexes"), { recursive: true });
    expect(await db.readParquet(indexed).where("Code == 303").size()).toBe(await steps(source).size());
  });

  test("are foretold by explain, which reads only footers", async () => {
    const plan = db.readParquet(directory).where(["Part >= 8", "A > 0"]).keyedTranspose(agg.sum("B"), "Code", "Part");
    const before = storageTraffic.bytesRead;
    const text = await plan.explain();
    const footers = storageTraffic.bytesRead - before;
    expect(footers).toBeLessThan(100_000);
    expect(text).toMatch(/files +2 of 10\n +row groups +2 of 10\n +rows +40,000 of 200,000\n/);
    expect(text).toContain('4 of 7: "Part", "Code", "A", "B"');
    await plan.toArrow();
    const foretold = Number(/bytes +([\d,]+)/.exec(text)[1].replaceAll(",", ""));
    expect(storageTraffic.bytesRead - before - 2 * footers).toBe(foretold);
    expect(await db.readParquet(plain).head(3).explain()).toMatch(/row groups +1 of 10/);
    expect(await plan.view("column_8").explain()).toContain("depend on its rows");
    expect(await source.explain()).toBe("Reads no Parquet data.");
    await expect(db.readParquet(plain).view("Nope").explain()).rejects.toThrow(/Nope/);
  });
});

/** Ways in which real writers have left statistics, by Thrift's field numbers. */
const SPOILERS = {
  absent: (chunk) => delete chunk.field_12,
  "no null count": (chunk) => delete chunk.field_12.field_3,
  swapped: ({ field_12: stats }) => Object.assign(stats, { field_5: stats.field_6, field_6: stats.field_5 }),
  "NaN as a bound": ({ field_1: type, field_12: stats }) => {
    if (type === 5) stats.field_5 = new Uint8Array(Float64Array.of(Number.NaN).buffer);
  },
  "text in the old signed order": (chunk) => {
    if (chunk.field_1 === 6) chunk.field_12 = { field_1: Buffer.from("a"), field_2: Buffer.from("a") };
  },
};

const COLUMNS = {
  I: { type: "int32", values: [null, -2147483648, -1, 0, 3, 4], literals: ["-1", "0", "3", "3.5", "4L", "null"] },
  L: {
    type: "int64",
    values: [null, 0n, 2n ** 53n, 2n ** 53n + 1n],
    literals: ["0", "9007199254740993L", "9007199254740992.0"],
  },
  U: { type: "uint32", values: [null, 1, 4294967295], literals: ["1", "-1", "4294967295L"] },
  D: {
    type: "float64",
    values: [null, Number.NaN, -Infinity, -0, 0, 0.1, 2],
    literals: ["0", "-0.0", "0.1", "0.1f", "Double.NaN", "null"],
  },
  F: { type: "float32", values: [null, Number.NaN, 0.1, 2], literals: ["0.1", "0.1f", "2"] },
  S: {
    type: "string",
    values: [null, "", "a", "b", "é", "\uffee", "😀"],
    literals: ["``", "`a`", "`é`", "`\uffee`", "`😀`", "null"],
  },
  M: { type: "decimal(6,2)", values: [null, "-1.50", "0.10", "2.00"], literals: ["0.1", "2", "-1.5"] },
  T: {
    type: "timestamp[ms,UTC]",
    values: [null, "2020-01-01T00:00:00Z", "2020-01-01T00:00:00.001Z"],
    literals: ["'2020-01-01T00:00:00Z'", "'2020-01-01T00:00:00.0005Z'"],
  },
};

test("pruning never changes an answer", async () => {
  const named = Object.entries(COLUMNS);
  const row = fc.tuple(...named.map(([, { values }]) => fc.constantFrom(...values)));
  const comparison = fc.oneof(
    ...named.map(([name, { literals }]) =>
      fc
        .tuple(fc.constantFrom("<", "<=", ">", ">=", "==", "!="), fc.constantFrom(...literals), fc.boolean())
        .map(([test, literal, isFlipped]) => (isFlipped ? `${literal} ${test} ${name}` : `${name} ${test} ${literal}`)),
    ),
  );
  const filter = fc.oneof(
    comparison,
    comparison.map((text) => `!(${text})`),
    fc.tuple(comparison, fc.constantFrom("&&", "||"), comparison).map((parts) => parts.join(" ")),
    fc.constantFrom("D in 0.1, null", "D not in 2", "S not in `a`, null", "S icase in `A`", "isNull(I)", "I in 3, 4"),
  );
  const spoilers = Object.values(SPOILERS);
  let skipped = 0;
  for (const [round, rows] of fc
    .sample(fc.array(row, { minLength: 8, maxLength: 14 }), { seed: 7, numRuns: 8 })
    .entries()) {
    const columns = Object.fromEntries(named.map(([name], at) => [name, rows.map((cells) => cells[at])]));
    const types = Object.fromEntries(named.map(([name, { type }]) => [name, type]));
    const path = fresh();
    const options = { rowGroupInfo: RowGroupInfo.maxRows(2), indexColumns: round % 2 ? ["D", ["S", "L"]] : [] };
    const made = db.newTable(columns, { types });
    if (round < spoilers.length) await made.writeParquet(join(path, "t.parquet"), options);
    else await made.writePartitioned(path, { ...options, partitionBy: ["I", "D", "S"][round % 3], indexColumns: [] });
    const loaded = await db.readParquet(path).snapshot();
    for (const file of filesUnder(path).filter((name) => name.endsWith(".parquet") && round < spoilers.length))
      editChunks(join(path, file), (chunk) => spoilers[round](chunk.field_3));
    const scan = await db.readParquet(path).save("scan");
    for (const text of fc.sample(filter, { seed: round, numRuns: 14 })) {
      expect(await fetchPlain(scan.where(text)), text).toEqual(await fetchPlain(loaded.where(text)));
      if (skipped > 20) continue;
      const [, read, all] = /row groups +(\d+) of (\d+)/.exec(await scan.where(text).explain()) ?? [];
      if (read !== all) skipped++;
    }
  }
  expect(skipped).toBeGreaterThan(20);
});

test("a count of no nulls does not hide nulls from a plain read", async () => {
  const [path, copy] = [fresh(".parquet"), fresh(".parquet")];
  await db.newTable({ X: [1, null, 3] }).writeParquet(path);
  copyFileSync(path, copy);
  editChunks(copy, (chunk) => Object.assign(chunk.field_3.field_12, { field_3: 0n }));
  expect(await fetchPlain(db.readParquet(copy))).toEqual(await fetchPlain(db.readParquet(path)));
});
