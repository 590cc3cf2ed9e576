import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { RowGroupInfo } from "transept";
import { expect, onTestFinished, test } from "vitest";
import { filesUnder, groupSizesOf, scratchDirectory, stateOf } from "../../support/parquet-files.js";
import { afterShell, startServer } from "../../support/servers.js";

const { root, fresh } = scratchDirectory();

async function serve(flags = [], launcher = []) {
  const server = await startServer(["--data-dir", root, "--workers", "2", ...flags], {}, launcher);
  onTestFinished(() => server.stop());
  return { server, db: await server.connect() };
}

const noise = (db, rows, keys = 2) =>
  db.newTable({
    K: Int32Array.from({ length: rows }, (_, at) => at % keys),
    X: Float64Array.from({ length: rows }, (_, at) => Math.sin(at)),
  });

/** Slow enough to be caught half way. */
const SLOWLY = {
  compressionCodecName: "GZIP",
  rowGroupInfo: RowGroupInfo.maxRows(50_000),
  baseName: "f",
  partitionBy: "K",
};

/** A directory with one old file, and a long write that replaces it and adds another. */
async function overwriting(db) {
  const directory = fresh();
  await noise(db, 1).writePartitioned(directory, SLOWLY);
  const large = db.merge(Array(20).fill(noise(db, 250_000)));
  return {
    directory,
    before: stateOf(directory),
    write: (options = {}) => large.writePartitioned(directory, { ...SLOWLY, ...options }),
  };
}

test("a cancelled write leaves the old files and no new ones", async () => {
  const { db } = await serve();
  const { directory, before, write } = await overwriting(db);
  const stop = new AbortController();
  const onProgress = ({ rows }) => rows > 0 && stop.abort();
  await expect(write({ signal: stop.signal, onProgress })).rejects.toMatchObject({ code: "CANCELLED" });
  await expect.poll(() => stateOf(directory), { timeout: 20_000 }).toEqual(before);
  expect(await db.readParquet(directory).size()).toBe(1);
});

test("so does one whose progress callback throws", async () => {
  const { db } = await serve();
  const { directory, before, write } = await overwriting(db);
  const onProgress = ({ rows }) => {
    if (rows > 0) throw new Error("Enough");
  };
  await expect(write({ onProgress })).rejects.toThrow("Enough");
  await expect.poll(() => stateOf(directory), { timeout: 20_000 }).toEqual(before);
});

test("so does one that runs out of room", async () => {
  const { db } = await serve([], afterShell("ulimit -f 2000"));
  const { directory, before, write } = await overwriting(db);
  await expect(write()).rejects.toMatchObject({
    code: "RESOURCE_EXHAUSTED",
    message: expect.stringContaining("f.parquet"),
  });
  expect(stateOf(directory)).toEqual(before);
  expect(await db.readParquet(directory).size()).toBe(1);
});

test("after kill -9 readers see the old files, and the table can still be deleted", async () => {
  const { server, db } = await serve();
  const { directory, before, write } = await overwriting(db);
  const onProgress = ({ bytes }) => bytes > 1e6 && server.process.kill("SIGKILL");
  await expect(write({ onProgress })).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect(stateOf(directory)).toMatchObject(before);
  const added = filesUnder(directory).filter((file) => !(file in before));
  expect(added.some((file) => statSync(join(directory, file)).size > 0)).toBe(true);
  expect(added.filter((file) => !/\/\.transept-.*\.new$/.test(file))).toEqual([]);
  const { db: again } = await serve();
  expect(await again.readParquet(directory).size()).toBe(1);
  await again.deleteParquet(directory);
  expect(existsSync(directory)).toBe(false);
});

test("a limit on address space is named, and the way out that the error gives works", async () => {
  const [path, limit] = [fresh(".parquet"), "ulimit -v 8000000"];
  const { db: limited } = await serve([], afterShell(limit));
  const refusal = { code: "RESOURCE_EXHAUSTED", message: expect.stringContaining("--disable-wasm-trap-handler") };
  await expect(noise(limited, 100).writeParquet(path)).rejects.toMatchObject(refusal);
  const { db } = await serve([], afterShell(`${limit} && export NODE_OPTIONS=--disable-wasm-trap-handler`));
  await noise(db, 100).writeParquet(path);
  expect((await db.readParquet(path).toArrow()).numRows).toBe(100);
  await expect(limited.readParquet(path).toArrow()).rejects.toMatchObject(refusal);
});

test("under that limit, many strings are still merged", async () => {
  const { db } = await serve([], afterShell("ulimit -v 8000000"));
  const names = (from) => db.newTable({ Name: Array.from({ length: 20_000 }, (_, at) => `name ${from + at}`) });
  const merged = db.merge([names(0), names(10_000)]);
  expect(await merged.selectDistinct("Name").size()).toBe(30_000);
});

test("a row group with millions of distinct strings is read without keeping what its dictionary outgrew", async () => {
  const [path, rows] = [fresh(".parquet"), 4_600_000];
  const { db: writer } = await serve();
  const names = writer.emptyTable(rows).view("Name = `customer-number-` + Math.floorDiv(i, 2)");
  await names.writeParquet(path, { rowGroupInfo: RowGroupInfo.maxRows(rows) });
  const { db } = await serve(["--max-memory", "600MiB"]);
  expect(await db.readParquet(path).where("Name = `customer-number-2299999`").size()).toBe(2);
});

test("10,000 partitions are written with 256 descriptors", async () => {
  const { db } = await serve([], afterShell("ulimit -n 256"));
  const directory = fresh();
  await noise(db, 30_000, 10_000).writePartitioned(directory, { partitionBy: "K", generateMetadataFiles: true });
  expect(readdirSync(directory)).toHaveLength(10_002);
  expect(await db.readParquet(directory).size()).toBe(30_000);
});

test("a scan that is larger than the memory budget streams into one file for each key", async () => {
  const { db } = await serve(["--max-memory", "600MiB"]);
  const [source, single, directory] = [fresh(), fresh(".parquet"), fresh()];
  const part = noise(db, 1_000_000, 3);
  const paths = Array.from({ length: 60 }, (_, at) => join(source, `${at}.parquet`));
  await db.batchWrite(
    paths.map(() => part),
    paths,
    { compressionCodecName: "UNCOMPRESSED" },
  );
  const options = { compressionCodecName: "UNCOMPRESSED", partitionBy: "K", baseName: "f" };
  await db.readParquet(source).writeParquet(single, options);
  await db.readParquet(single).writePartitioned(directory, options);
  expect(filesUnder(directory)).toEqual(["K=0/f.parquet", "K=1/f.parquet", "K=2/f.parquet"]);
  expect(groupSizesOf(join(directory, "K=1/f.parquet")).length).toBeGreaterThan(1);
  expect(await db.readParquet(directory).size()).toBe(60_000_000);
});
