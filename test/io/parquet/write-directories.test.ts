import { chmodSync, existsSync, mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { RowGroupInfo } from "transept";
import { afterAll, describe, expect, test } from "vitest";
import { filesUnder, footerOf, groupSizesOf, rowsOf, scratchDirectory, stateOf } from "../../support/parquet-files.js";
import { startServer } from "../../support/servers.js";

const { root, fresh } = scratchDirectory();
const outside = scratchDirectory().root;
const server = await startServer(["--data-dir", root]);
afterAll(() => server.stop());
const db = await server.connect();

const trades = db.newTable({ Sym: [..."ABAB"], Day: [2, 10, 2, 2], N: [0, 1, 2, 3] });
const listedIn = (directory) =>
  footerOf(join(directory, "_metadata")).row_groups.map((group) => group.columns[0].file_path);

async function partitioned(options, table = trades, directory = fresh()) {
  await table.writePartitioned(directory, { partitionBy: "Sym", ...options });
  return directory;
}

describe("partitioned writing", () => {
  test("keys name the directories, and are left out of the files", async () => {
    const directory = await partitioned({ partitionBy: ["Sym", "Day"], baseName: "{partitions}-{i}.parquet" });
    const files = filesUnder(directory);
    expect(files).toEqual([
      "Sym=A/Day=2/Sym=A_Day=2-0.parquet",
      "Sym=B/Day=10/Sym=B_Day=10-0.parquet",
      "Sym=B/Day=2/Sym=B_Day=2-0.parquet",
    ]);
    expect(await rowsOf(join(directory, files[0]))).toEqual([{ N: 0 }, { N: 2 }]);
  });

  test("a definition can mark the keys, and an instruction renames one", async () => {
    const directory = await partitioned({
      partitionBy: [],
      tableDefinition: { N: "int32", Day: { type: "int64", partitioning: true } },
      colInstructions: { columnName: "Day", parquetColumnName: "a/b" },
      baseName: "f",
    });
    expect(filesUnder(directory)).toEqual(["a%2Fb=10/f.parquet", "a%2Fb=2/f.parquet"]);
    expect((await db.readParquet(directory).toObjects())[0]).toEqual({ "a/b": 2n, N: 0 });
  });

  test("a second run adds files with {uuid}, and replaces them with {i}", async () => {
    for (const [baseName, files] of [
      [undefined, 4],
      ["p{i}", 2],
    ])
      expect(filesUnder(await partitioned({ baseName }, trades, await partitioned({ baseName })))).toHaveLength(files);
  });

  test.each([
    [
      "string",
      [
        "../x",
        "AC/DC",
        "a\\b",
        "%20",
        "",
        "NULL",
        null,
        "__HIVE_DEFAULT_PARTITION__",
        "..",
        "a=b+c",
        "\0\n",
        "日本",
        "$&{i}",
      ],
    ],
    ["string", ["007", "1"]],
    ["string", ["1", "2"]],
    ["int8", [-128, null]],
    ["int64", [-(2n ** 63n), 1n]],
    ["uint64", [2n ** 64n - 1n]],
    ["float64", [1, 1e300, -Infinity, Number.NaN, 5e-324]],
    ["float32", ["0.1"]],
    ["bool", [true, false, null]],
    ["decimal(20,3)", ["-0.010", "12345678901234567.891"]],
    ["date", ["0001-01-01", "2031-02-28"]],
    ["time[us]", ["10:00:00", "23:59:59.999999"]],
    ["timestamp", ["1969-12-31T23:59:59.999999999Z"]],
    ["timestamp[us]", ["9999-12-31T00:00:00"]],
  ])("%s keys come back as they went in (%#)", async (type, keys) => {
    const table = db.newTable({ K: keys, N: keys.map((_, at) => at) }, { types: { K: type } });
    for (const generateMetadataFiles of [false, true]) {
      const directory = await partitioned({ partitionBy: "K", baseName: "{partitions}", generateMetadataFiles }, table);
      const back = db.readParquet(directory).sort("N");
      expect(await back.toObjects()).toEqual(await table.toObjects());
      expect(String(await back.schema())).toBe(String(await table.schema()));
      expect(filesUnder(directory).filter((file) => file.split("/").length === 2)).toHaveLength(keys.length);
    }
  });

  test("a scan gives one file for each key, with its row groups and indexes", async () => {
    const source = fresh(".parquet");
    await trades.writeParquet(source, { rowGroupInfo: RowGroupInfo.maxRows(1) });
    const options = { baseName: "f", indexColumns: [["Sym", "Day"]], rowGroupInfo: RowGroupInfo.maxGroups(2) };
    const directory = await partitioned(options, db.readParquet(source));
    expect(groupSizesOf(join(directory, "Sym=B/f.parquet"))).toEqual([1, 1]);
    expect((await rowsOf(join(directory, filesUnder(directory)[2]))).map(Object.values)).toEqual([
      [2, [1n]],
      [10, [0n]],
    ]);
    await partitioned({ baseName: "f" }, db.readParquet(source), directory);
    expect(filesUnder(directory)).toEqual(["Sym=A/f.parquet", "Sym=B/f.parquet"]);
  });

  test.each([
    ...["../x", "/x", "a\\b", "", "a\0"].map((baseName) => [{ baseName }, /not a file's name/]),
    ...["..", "_x"].map((baseName) => [{ baseName }, /pass over/]),
    [{ baseName: "x".repeat(300) }, /too long/],
    [{ partitionBy: [] }, /nothing to partition by/],
    [{ partitionBy: ["Sym", "Day", "N"] }, /not a partition key/],
    [{ indexColumns: "Sym" }, /not a partition key/],
  ])("%j is refused, and leaves nothing", async (options, message) => {
    const directory = fresh();
    await expect(partitioned(options, trades, directory)).rejects.toThrow(message);
    expect(existsSync(directory)).toBe(false);
  });
});

describe("metadata files", () => {
  test("stay true of every file as files are added, replaced and deleted", async () => {
    const directory = await partitioned({ baseName: "a", generateMetadataFiles: true });
    const common = footerOf(join(directory, "_common_metadata"));
    expect([common.schema.slice(1).map(({ name }) => name), common.row_groups]).toEqual([["Sym", "Day", "N"], []]);
    await Promise.all(["b", "c"].map((baseName) => partitioned({ baseName }, trades.head(1), directory)));
    await trades.dropColumns("Sym").writeParquet(join(directory, "Sym=C", "a.parquet"));
    await trades
      .dropColumns("Sym")
      .head(1)
      .writeParquet(join(directory, "Sym=A", "a.parquet"));
    await db.deleteParquet(join(directory, "Sym=B"));
    await db.deleteParquet(join(directory, "Sym=A", "c.parquet"));
    expect(listedIn(directory)).toEqual(["Sym=A/a.parquet", "Sym=A/b.parquet", "Sym=C/a.parquet"]);
    expect(footerOf(join(directory, "_metadata")).num_rows).toBe(6n);
    expect(await db.readParquet(directory).size()).toBe(6);
  });

  test("include the files that were there first", async () => {
    const directory = fresh();
    await trades.writeParquet(join(directory, "a.parquet"));
    await db.batchWrite([trades, trades], [`${directory}/b.parquet`, `${directory}/./c.parquet`], {
      generateMetadataFiles: true,
    });
    expect(listedIn(directory)).toEqual(["a.parquet", "b.parquet", "c.parquet"]);
  });

  test("refuse files that they could not describe", async () => {
    const directory = await partitioned({ generateMetadataFiles: true });
    const before = stateOf(directory);
    await expect(partitioned({}, trades.dropColumns("N"), directory)).rejects.toThrow(/one _metadata cannot describe/);
    await expect(partitioned({ partitionBy: "Day" }, trades, directory)).rejects.toThrow(/partition keys/);
    await expect(partitioned({}, db.newTable({ Sym: [1], Day: [1], N: [1] }), directory)).rejects.toThrow(
      /not a int32/,
    );
    expect(stateOf(directory)).toEqual(before);
  });
});

describe("all or nothing", () => {
  test("a failure at the last rename puts back the old files", async () => {
    const directory = fresh();
    const paths = ["old", "new/deep/new", "blocked"].map((name) => join(directory, `${name}.parquet`));
    await trades.head(1).writeParquet(paths[0], { indexColumns: "Sym" });
    mkdirSync(paths[2]);
    const before = stateOf(directory);
    await expect(db.batchWrite([trades, trades, trades], paths)).rejects.toThrow(/blocked.parquet": it is a directory/);
    expect(stateOf(directory)).toEqual(before);
  });

  test("a batch checks its lists", async () => {
    const [a, b] = [fresh(".parquet"), fresh(".parquet")];
    await expect(db.batchWrite([], [])).rejects.toThrow(/0 tables/);
    await expect(db.batchWrite([trades], [a, b])).rejects.toThrow(/1 tables and 2 paths/);
    await expect(db.batchWrite([trades, trades], [a, a])).rejects.toThrow(/twice/);
    await expect(db.batchWrite([trades, trades], [a, "x/b.parquet"], { generateMetadataFiles: true })).rejects.toThrow(
      /one directory/,
    );
    await expect(db.batchWrite([trades, trades.dropColumns("N")], [a, b])).rejects.toThrow(/different columns/);
    expect(existsSync(a)).toBe(false);
    await db.batchWrite([trades, trades.dropColumns("N").head(1)], [a, b], { tableDefinition: { N: "int32" } });
    expect(await rowsOf(b)).toEqual([{ N: null }]);
  });

  test("a file can be written over with its own rows, and keeps its permissions", async () => {
    const path = fresh(".parquet");
    await trades.writeParquet(path);
    chmodSync(path, 0o600);
    await db.readParquet(path).dropColumns("Day").writeParquet(path);
    expect([(await rowsOf(path))[3], statSync(path).mode & 0o777]).toEqual([{ Sym: "B", N: 3 }, 0o600]);
  });

  test("nothing is written or deleted outside the data directory", async () => {
    const directory = fresh();
    mkdirSync(directory);
    symlinkSync(outside, join(directory, "Sym=B"));
    const attempts = [
      () => trades.writeParquet(join(outside, "t.parquet")),
      () => trades.writeParquet("../t.parquet"),
      () => partitioned({}, trades, directory),
      () => partitioned({}, trades.head(0), outside),
      () => db.deleteParquet(join(directory, "Sym=B")),
    ];
    for (const attempt of attempts) await expect(attempt()).rejects.toMatchObject({ code: "PERMISSION_DENIED" });
    expect([readdirSync(outside), readdirSync(directory)]).toEqual([[], ["Sym=B"]]);
  });
});

describe("delete", () => {
  test("removes a file with its sidecars, and a directory whole", async () => {
    const directory = await partitioned({ baseName: "f", indexColumns: "N", generateMetadataFiles: true });
    await db.deleteParquet(join(directory, "Sym=A/f.parquet"));
    expect(readdirSync(join(directory, "Sym=A"))).toEqual([]);
    writeFileSync(join(directory, "_SUCCESS"), "");
    await db.deleteParquet(directory);
    expect(existsSync(directory)).toBe(false);
    await db.deleteParquet(directory);
  });

  test.each(["notes.txt", ".env", "fake.parquet"])("refuses %s, and a directory that holds it", async (name) => {
    const directory = await partitioned({});
    writeFileSync(join(directory, name), "not a Parquet file");
    const before = stateOf(directory);
    for (const path of [directory, join(directory, name)])
      await expect(db.deleteParquet(path)).rejects.toThrow(/not a Parquet table/);
    expect(stateOf(directory)).toEqual(before);
  });
});
