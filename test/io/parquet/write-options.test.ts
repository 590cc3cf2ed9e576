import { existsSync } from "node:fs";
import { join } from "node:path";
import { RowGroupInfo } from "transept";
import { describe, expect, test } from "vitest";
import {
  chunkOf,
  filesUnder,
  footerOf,
  groupSizesOf,
  pageSizesOf,
  rowsOf,
  scratchDirectory,
} from "../../support/parquet-files.js";
import { embeddedDatabase } from "../../support/servers.js";

const db = await embeddedDatabase();
const { fresh } = scratchDirectory();
const range = (length, value = (at) => at) => Array.from({ length }, (_, at) => value(at));

async function written(table, options = {}) {
  const path = fresh(".parquet");
  await table.writeParquet(path, options);
  return path;
}

const words = range(5000, (at) => `word ${String(at % 100).padStart(5, "0")}`);
const text = db.newTable({
  S: words,
  L: words.map((word) => [word]),
  N: range(5000, (at) => at % 200),
  X: range(5000, (at) => (at % 7 ? at / 8 : null)),
});
const ten = db.newTable({ K: [..."aaaaabbccc"], N: range(10) });

test.each([
  [undefined, "SNAPPY"],
  ["lz4raw", "LZ4_RAW"],
  ...["UNCOMPRESSED", "GZIP", "LZO", "BROTLI", "LZ4", "ZSTD"].map((name) => [name, name]),
])("the codec %s is %s for flat and nested columns", async (compressionCodecName, codec) => {
  const path = await written(text, { compressionCodecName });
  expect([chunkOf(path, "S").codec, chunkOf(path, "L").codec]).toEqual([codec, codec]);
  expect(await db.readParquet(path).toObjects()).toEqual(await text.toObjects());
});

describe("dictionaries", () => {
  const inDictionaries = async (options) => {
    const path = await written(text, options);
    return ["S", "L", "N"].filter((column) => chunkOf(path, column).dictionary_page_offset !== undefined).join("");
  };

  test("stay up to each limit, and only strings heed the limits", async () => {
    expect(await inDictionaries({ maxDictionaryKeys: 100, maxDictionarySize: 1000 })).toBe("SLN");
    expect(await inDictionaries({ maxDictionaryKeys: 99 })).toBe("N");
    expect(await inDictionaries({ maxDictionarySize: 999 })).toBe("N");
  });

  test.each([12, 13, 28, 29])("repeated strings of up to %i bytes come back without one", async (longest) => {
    const table = db.newTable({ S: range(3000, (at) => "abcdefghijklmnopqrstuvwxyz012".slice(0, at % (longest + 1))) });
    const path = await written(table, { maxDictionaryKeys: 0, targetPageSize: 2048 });
    expect(await db.readParquet(path).toObjects()).toEqual(await table.toObjects());
  });

  test.each([
    ["int32", -3, 7, 1],
    ["int32", -2000, 4096, 1],
    ["int32", 2 ** 31 - 5000, 5000, 1],
    ["int32", 0, 3, 1000],
    ["uint32", 2 ** 31 - 50, 100, 1],
    ["int16", -100, 300, 1],
  ])("%s values from %i, %i of them %i apart, come back from one", async (type, least, count, step) => {
    const N = range(20_003, (at) => least + (at < 19_000 ? (at * 7919) % count : 1) * step);
    const path = await written(db.newTable({ N }, { types: { N: type } }), { targetPageSize: 4096 });
    expect(chunkOf(path, "N").dictionary_page_offset).toBeDefined();
    expect((await db.readParquet(path).toObjects()).map((row) => row.N)).toEqual(N);
  });

  test("useDictionary lifts both limits for its column", async () => {
    const options = (columnName) => ({
      maxDictionaryKeys: 0,
      maxDictionarySize: 0,
      colInstructions: { columnName, useDictionary: true },
    });
    expect([await inDictionaries(options("S")), await inDictionaries(options("L"))]).toEqual(["SN", "LN"]);
  });
});

test("pages come close to the target size", async () => {
  const path = await written(text, { targetPageSize: 2048, maxDictionaryKeys: 0 });
  for (const column of ["S", "L", "N", "X"]) {
    const sizes = pageSizesOf(path, column);
    expect(Math.min(...sizes.slice(0, -1)), column).toBeGreaterThan(1500);
    expect(Math.max(...sizes), column).toBeLessThanOrEqual(column === "L" ? 2300 : 2048);
  }
  expect(pageSizesOf(await written(text), "X")).toHaveLength(1);
});

test.each([
  [undefined, [10]],
  [RowGroupInfo.singleGroup(), [10]],
  [RowGroupInfo.maxGroups(4), [3, 3, 2, 2]],
  [RowGroupInfo.maxGroups(99), range(10, () => 1)],
  [RowGroupInfo.maxRows(4), [4, 3, 3]],
  [RowGroupInfo.byGroups("K"), [5, 2, 3]],
  [RowGroupInfo.byGroups(["K"], { maxRows: 2 }), [2, 2, 1, 2, 2, 1]],
])("the row groups of %j are %j, of a table and of a scan", async (rowGroupInfo, sizes) => {
  const scan = db.readParquet(await written(ten, { rowGroupInfo: RowGroupInfo.maxRows(3) }));
  for (const source of [ten, scan]) {
    const path = await written(source, { rowGroupInfo });
    expect(groupSizesOf(path)).toEqual(sizes);
    expect(await rowsOf(path)).toEqual(await ten.toObjects());
  }
});

test("row groups hold about a million rows by default, and an empty table has none", async () => {
  expect(groupSizesOf(await written(db.newTable({ N: new Int8Array(2_200_000) })))).toEqual([
    733_334, 733_333, 733_333,
  ]);
  const empty = await written(text.head(0), { indexColumns: "S" });
  expect(groupSizesOf(empty)).toEqual([]);
  expect((await db.readParquet(empty).schema()).names).toEqual(["S", "L", "N", "X"]);
});

test("statistics bound each chunk, by Parquet's order", async () => {
  const columns = {
    Text: ["\u{1F600}", "\uFFFD", null],
    Long: ["a".repeat(100), "z".repeat(100), "m"],
    Big: [-(2n ** 63n), 2n ** 63n - 1n, null],
    Unsigned: Uint32Array.of(1, 2 ** 32 - 1, 5),
    Zero: Float64Array.of(0, 0, 0),
    NaN: [1.5, Number.NaN, null],
    Flag: [true, true, null],
  };
  const path = await written(db.newTable(columns));
  const statistics = Object.keys(columns).map((name) => chunkOf(path, name).statistics);
  expect(statistics.map(({ min_value, max_value, null_count }) => [min_value, max_value, null_count])).toEqual([
    ["\uFFFD", "\u{1F600}", 1n],
    ["a".repeat(64), `${"z".repeat(63)}{`, 0n],
    [-(2n ** 63n), 2n ** 63n - 1n, 1n],
    [1, 2 ** 32 - 1, 0n],
    [-0, 0, 0n],
    [undefined, undefined, 1n],
    [true, true, 1n],
  ]);
});

test("a definition chooses, orders, converts and adds columns, and instructions rename them", async () => {
  const path = await written(ten.head(1), {
    tableDefinition: { Extra: "list<date>", N: "int64" },
    colInstructions: [{ columnName: "N", parquetColumnName: "the number" }],
  });
  expect(await db.readParquet(path).toObjects()).toEqual([{ Extra: null, "the number": 0n }]);
  expect(footerOf(path).schema.map(({ name }) => name)).toEqual(["schema", "Extra", "list", "element", "the number"]);
});

test("an index lists each key's rows in order, and goes when its file is replaced", async () => {
  const directory = fresh();
  const path = join(directory, "t.parquet");
  const table = db.newTable({ K: ["b", null, "a", "b"], row_positions: [2, 1, 1, 1] });
  await table.writeParquet(path, {
    indexColumns: ["K", ["row_positions", "K"]],
    colInstructions: { columnName: "K", parquetColumnName: "Key" },
    rowGroupInfo: RowGroupInfo.maxRows(2),
  });
  const entry = JSON.parse(footerOf(path).key_value_metadata.find(({ key }) => key === "transept").value);
  expect(entry).toMatchObject({ version: 1, indexes: [{ columns: ["Key"] }, { columns: ["row_positions", "Key"] }] });
  const [first, second] = await Promise.all(
    entry.indexes.map(({ id }) => rowsOf(join(directory, ".t.parquet.indexes", `${id}.index`))),
  );
  expect(first.map(Object.values)).toEqual([
    [null, [1n]],
    ["a", [2n]],
    ["b", [0n, 3n]],
  ]);
  expect(second.at(-1)).toEqual({ row_positions: 2, Key: "b", _row_positions: [0n] });
  await table.writeParquet(path);
  expect(filesUnder(directory)).toEqual(["t.parquet"]);
  expect(existsSync(join(directory, ".t.parquet.indexes"))).toBe(false);
});

test("a live table is written as it is, and progress ends at the totals", async () => {
  const live = db.inputTable({ initTable: ten });
  await live.add(ten);
  const reports = [];
  const path = await written(live, { onProgress: (progress) => reports.push(progress) });
  expect(await rowsOf(path)).toHaveLength(20);
  expect(reports.at(-1)).toMatchObject({ rows: 20, totalRows: 20, files: 1 });
});

test.each([
  [{ compressionCodecName: "ZIP" }, /"ZIP".*SNAPPY/],
  [{ targetPageSize: 2047 }, /at least 2048/],
  [{ maxDictionaryKeys: -1 }, /at least 0/],
  [{ maxDictionarySize: 1.5 }, /whole number/],
  [{ rowGroupInfo: RowGroupInfo.maxRows(0) }, /at least 1/],
  [{ rowGroupInfo: RowGroupInfo.maxGroups(0) }, /at least 1/],
  [{ rowGroupInfo: RowGroupInfo.byGroups([]) }, /one way/],
  [{ rowGroupInfo: RowGroupInfo.byGroups("S") }, /"S" are not next to each other/],
  [{ indexColumns: "Z" }, /no column "Z"/],
  [{ indexColumns: "L" }, /Cannot index by "L"/],
  [{ colInstructions: { parquetColumnName: "A" } }, /name of the table's column/],
  [{ colInstructions: { columnName: "Z" } }, /no column "Z"/],
  [{ colInstructions: { columnName: "S", parquetColumnName: "N" } }, /two columns called "N"/],
  [{ colInstructions: { columnName: "N", unsignedLongTarget: "LONG" } }, /for reading/],
  [{ tableDefinition: { S: "int32" } }, /"S" is a string.*int32/],
  [{ tableDefinition: { N: "int8" } }, /"N".*128/],
  [{ tableDefinition: { P: "interval[yearMonth]" } }, /no type.*"P"/],
  [{ specialInstructions: { regionName: "us-east-1" } }, /not an s3/],
])("%j is refused, and leaves nothing", async (options, message) => {
  const directory = fresh();
  await expect(text.writeParquet(join(directory, "deep", "t.parquet"), options)).rejects.toThrow(message);
  expect(existsSync(directory)).toBe(false);
});

test("a file needs a column and the extension", async () => {
  await expect(written(db.emptyTable(3))).rejects.toThrow(/at least one column/);
  await expect(ten.writeParquet(fresh(".pq"))).rejects.toThrow(/does not end in ".parquet"/);
});
