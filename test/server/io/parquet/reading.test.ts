import { appendFileSync, copyFileSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parquetWriteBuffer } from "hyparquet-writer";
import { agg, RowGroupInfo } from "transept";
import { afterAll, describe, expect, test, vi } from "vitest";
import { scratchDirectory } from "../../../support/parquet-files.js";
import { editChunks } from "../../../support/parquet-footers.js";
import { fetchPlain } from "../../../support/plain-tables.js";
import { startServer } from "../../../support/servers.js";

const { root, fresh } = scratchDirectory();
const outside = scratchDirectory();
const server = await startServer(["--data-dir", root, "--workers", "2"]);
const db = await server.connect();
afterAll(() => db.close().then(server.stop));

const read = (path, options = {}) => fetchPlain(db.readParquet(path, options));
const rowsAt = async (path, options = {}) => (await read(path, options)).rows;
const failure = (code, message) => ({ code, message: expect.stringMatching(message) });

async function put(path: string, columns, types = {}, options = {}): Promise<string> {
  await db.newTable(columns, { types }).writeParquet(path, options);
  return path;
}

/** A directory with a file of one row for each path. */
async function directoryOf(files: Record<string, number>): Promise<string> {
  const directory = fresh();
  for (const [name, value] of Object.entries(files)) await put(join(directory, name), { X: [value] });
  return directory;
}

describe("layouts", () => {
  test("a flat one leaves subdirectories alone, and an inferred one refuses those that are not key=value", async () => {
    const path = await directoryOf({ "a.parquet": 1, "old/b.parquet": 2 });
    expect(await rowsAt(path, { fileLayout: "FLAT_PARTITIONED" })).toEqual([[1]]);
    await expect(read(path)).rejects.toMatchObject(failure("INVALID_ARGUMENT", /"old".*FLAT_PARTITIONED/));
    await expect(read(path, { fileLayout: "SINGLE_FILE" })).rejects.toThrow(/is a directory/);
    await expect(read(join(path, "a.parquet"), { fileLayout: "KV_PARTITIONED" })).rejects.toThrow(/is a file/);
    await expect(read(path, { fileLayout: "METADATA_PARTITIONED" })).rejects.toThrow(/_metadata/);
  });

  test("_metadata decides which files count, by whichever path it is reached", async () => {
    const path = fresh();
    const table = db.newTable({ K: [10, 2], X: [1, 2] }, { types: { K: "int16" } });
    await table.writePartitioned(path, { partitionBy: "K", generateMetadataFiles: true });
    mkdirSync(join(path, "K=3"));
    copyFileSync(await put(fresh(".parquet"), { X: [3] }), join(path, "K=3/unlisted.parquet"));
    for (const name of ["", "_metadata", "_common_metadata"])
      expect(await read(join(path, name))).toEqual(await fetchPlain(table.sort("K")));
    expect((await rowsAt(path, { fileLayout: "KV_PARTITIONED" })).flat()).toEqual([2, 2, 3, 3, 10, 1]);
  });

  test("partitioning columns are marked, also under a directory that starts with an underscore", async () => {
    const { fields } = await db.readParquet(await directoryOf({ "_k=1/a.parquet": 1 })).schema();
    expect(fields.map((field) => field.metadata.get("transept:partitioning"))).toEqual(["true", undefined]);
  });

  test("nothing to read is NOT_FOUND, unless there is a definition", async () => {
    const path = fresh();
    await expect(read(path)).rejects.toMatchObject(failure("NOT_FOUND", path));
    mkdirSync(path);
    await expect(read(path)).rejects.toMatchObject(failure("NOT_FOUND", /definition/));
    expect(await read(path, { tableDefinition: { X: "int8" } })).toEqual({ schema: [["X", "int8"]], rows: [] });
  });
});

describe("options", () => {
  test("a definition picks, orders, widens and adds columns, and types keys", async () => {
    const path = fresh();
    await put(join(path, "K=007/a.parquet"), { X: [1], Y: ["y"], Z: [1.5] });
    expect(await read(path, { tableDefinition: { Y: "string", K: "int64", X: "float64", New: "date" } })).toEqual({
      schema: Object.entries({ Y: "string", K: "int64", X: "float64", New: "date" }),
      rows: [["y", 7, 1, null]],
    });
    await expect(read(path, { tableDefinition: { X: "int32" } })).rejects.toThrow(/keys \["K"\]/);
    await expect(read(path, { tableDefinition: { K: "date" } })).rejects.toThrow(/"007".*not date/);
    await expect(read(path, { tableDefinition: { K: "string", Y: "int32" } })).rejects.toThrow(
      /"Y" is string in .*a.parquet/,
    );
  });

  test.each([
    ["int32", 300, "int8"],
    ["int64", 2n ** 53n + 1n, "float64"],
    ["float64", 0.1, "float32"],
    ["decimal(5,2)", "1.25", "decimal(5,1)"],
    ["timestamp[us,UTC]", "9999-01-01T00:00:00Z", "timestamp"],
  ])("a definition changes no value: %s %s as %s", async (from, value, to) => {
    const path = await put(fresh(".parquet"), { X: [null, value] }, { X: from });
    await expect(read(path, { tableDefinition: { X: to } })).rejects.toMatchObject(
      failure("OUT_OF_RANGE", /"X" of .*parquet/),
    );
  });

  test("instructions rename, and say what unsigned longs become", async () => {
    const path = await put(fresh(".parquet"), { "u 1": [1n, 2n ** 64n - 1n] }, { "u 1": "uint64" });
    const as = (unsignedLongTarget) => ({
      colInstructions: { parquetColumnName: "u 1", columnName: "U", unsignedLongTarget },
    });
    expect(await read(path, as("BIG_INTEGER"))).toEqual({
      schema: [["U", "decimal(20,0)"]],
      rows: [["1"], ["18446744073709551615"]],
    });
    expect(await fetchPlain(db.readParquet(path, as("SIGNED_LONG")).where("U < 0"))).toEqual({
      schema: [["U", "int64"]],
      rows: [[-1]],
    });
    await expect(read(path, as("LONG"))).rejects.toThrow(/18446744073709551615 does not fit/);
    await expect(read(path, { colInstructions: { parquetColumnName: "u1" } })).rejects.toThrow(/Did you mean "u 1"/);
    await expect(read(path, { colInstructions: { columnName: "U" } })).rejects.toThrow(/name in the Parquet file/);
  });

  test("bare bytes of a legacy file are text, if they are UTF-8", async () => {
    const fileOf = (...data) => {
      const path = fresh(".parquet");
      writeFileSync(path, Buffer.from(parquetWriteBuffer({ columnData: [{ name: "B", data, type: "BYTE_ARRAY" }] })));
      return path;
    };
    const path = fileOf(Buffer.from("né"));
    expect((await read(path)).schema).toEqual([["B", "binary"]]);
    expect(await read(path, { isLegacyParquet: true })).toEqual({ schema: [["B", "string"]], rows: [["né"]] });
    await expect(read(fileOf(Buffer.of(0xc3), Buffer.of(0xa9)), { isLegacyParquet: true })).rejects.toThrow(
      /not UTF-8/,
    );
  });
});

describe("a refreshing directory", () => {
  const eventually = (check) => vi.waitFor(check, { timeout: 10_000, interval: 100 });

  test.concurrent("appends new files, once they are whole", async () => {
    const path = fresh();
    mkdirSync(path);
    const whole = readFileSync(await put(fresh(".parquet"), { X: [7] }));
    const live = db.readParquet(path, { isRefreshing: true, tableDefinition: { K: "int32", X: "int64" } });
    expect(await live.size()).toBe(0);
    mkdirSync(join(path, "K=1"));
    writeFileSync(join(path, "K=1/slow.parquet"), whole.subarray(0, 40));
    await put(join(path, "K=5/a.parquet"), { X: [1] });
    await eventually(async () => expect(await live.size()).toBe(1));
    appendFileSync(join(path, "K=1/slow.parquet"), whole.subarray(40));
    await eventually(async () => expect((await fetchPlain(live)).rows.flat()).toEqual([5, 1, 1, 7]));
  });

  test.concurrent.each([
    ["a file changes", "a.parquet", { X: [2, 3] }, /a.parquet" changed/],
    ["a new file does not fit", "b.parquet", { X: ["text"] }, /"X" is string in .*b.parquet/],
  ])("fails by name when %s", async (_, name, columns, message) => {
    const path = await directoryOf({ "a.parquet": 1 });
    const live = db.readParquet(path, { isRefreshing: true });
    expect(await live.size()).toBe(1);
    await put(join(path, name), columns);
    await eventually(() => expect(live.size()).rejects.toThrow(message));
    await expect(read(join(path, name), { isRefreshing: true })).rejects.toThrow(/cannot refresh/);
  });
});

test("a saved scan is tied to its files, and an unsaved one is read afresh", async () => {
  const path = await directoryOf({ "a.parquet": 1 });
  const unsaved = db.readParquet(path);
  const saved = await unsaved.save("tied");
  await put(join(path, "b.parquet"), { X: [2] });
  expect([await saved.size(), await unsaved.size()]).toEqual([1, 2]);
  await put(join(path, "a.parquet"), { X: [9] });
  await expect(saved.toArrow()).rejects.toMatchObject(failure("FAILED_PRECONDITION", /a.parquet/));
  expect((await fetchPlain(unsaved)).rows).toEqual([[9], [2]]);
});

test("no path, link or _metadata entry leads out of the data directory", async () => {
  const secret = outside.fresh(".parquet");
  copyFileSync(await put(fresh(".parquet"), { X: [1] }), secret);
  const linked = await directoryOf({ "a.parquet": 1 });
  symlinkSync(secret, join(linked, "b.parquet"));
  const listed = dirname(await put(join(fresh(), "a.parquet"), { X: [1] }, {}, { generateMetadataFiles: true }));
  editChunks(join(listed, "_metadata"), (chunk) => Object.assign(chunk, { field_1: `../../../..${secret}` }));
  for (const path of [secret, linked, listed])
    await expect(read(path)).rejects.toMatchObject({ code: "PERMISSION_DENIED" });
  rmSync(join(linked, "b.parquet"));
  expect(await rowsAt(linked)).toEqual([[1]]);
});

test("a damaged file is an error that names it, and spoils no later read", async () => {
  const table = db
    .emptyTable(300)
    .update(["K = i % 7", "S = `s` + i % 40", "D = i % 3 == 0 ? null : i / 2"])
    .groupBy("K")
    .update("N = K * 2");
  const good = fresh(".parquet");
  await table.writeParquet(good, { compressionCodecName: "UNCOMPRESSED" });
  const [bytes, expected] = [readFileSync(good), await read(good)];
  let refused = 0;
  for (let at = 4; at < bytes.length; at += 97) {
    const path = fresh(".parquet");
    writeFileSync(path, Buffer.from(bytes).fill(0xfd, at, Math.min(at + 3, bytes.length)));
    await db
      .readParquet(path)
      .snapshot()
      .catch((error) => {
        expect(error).toMatchObject(failure(expect.not.stringMatching("INTERNAL"), path));
        refused++;
      });
  }
  expect(refused).toBeGreaterThan(5);
  expect(await read(good)).toEqual(expected);
});

test("many row groups give the same whole, in parts and aggregated", async () => {
  const source = await db
    .emptyTable(1_200_000)
    .view(["Few = `k` + ((int)(i / 1000) * 7 + i % 3) % 500", "X = i > 1000000 && i % 5 == 0 ? null : i"])
    .snapshot();
  const path = fresh(".parquet");
  await source.writeParquet(path, { rowGroupInfo: RowGroupInfo.maxGroups(7), maxDictionaryKeys: 10 });
  const summary = (table) => fetchPlain(table.aggBy([agg.sum("X"), agg.last("Last = X"), agg.count("N")], "Few"));
  const expected = await summary(source);
  expect(await summary(db.readParquet(path))).toEqual(expected);
  expect(await summary(await db.readParquet(path).snapshot())).toEqual(expected);
});

test("a streamed aggregation keeps its keys where every row is a group", async () => {
  const source = db.emptyTable(160_000).view(["Id = ii * 1000003L * 1000003L", "X = i"]);
  const path = fresh(".parquet");
  await source.writeParquet(path, { rowGroupInfo: RowGroupInfo.maxGroups(8) });
  const ids = async (table) => (await table.where("X >= 0").sumBy("Id").toArrow()).getChild("Id").toArray();
  expect(
    Buffer.from((await ids(db.readParquet(path))).slice().buffer).equals(
      Buffer.from((await ids(source)).slice().buffer),
    ),
  ).toBe(true);
});
