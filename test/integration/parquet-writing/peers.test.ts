import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { RowGroupInfo } from "transept";
import { expect, test } from "vitest";
import { scratchDirectory } from "../../support/parquet-files.js";
import { testPython } from "../../support/python.js";
import { embeddedDatabase } from "../../support/servers.js";

const DEEPHAVEN_PYTHON = process.env.TRANSEPT_DEEPHAVEN_PYTHON;
const READERS = ["pyarrow", "DuckDB", "Polars"];
const ROWS = 12_000;

const run = (python, script, ...args) =>
  promisify(execFile)(python, [fileURLToPath(new URL(script, import.meta.url)), ...args]);
const python = await testPython();
const peers = async (...args) => JSON.parse((await run(python, "peers.py", ...args)).stdout);

const db = await embeddedDatabase();
const { fresh } = scratchDirectory();
const source = fresh(".arrow");
await peers("make", source);
const sample = db.fromArrow(readFileSync(source));

async function expectRead(paths, readers = READERS, rows = ROWS) {
  const checks = paths.flatMap((path) => readers.map((reader) => `${reader}=${path}`));
  expect(await peers("read", `${source}.parquet`, ...checks)).toEqual(checks.map(() => rows));
}

async function written(options, table = sample) {
  const path = fresh(".parquet");
  await table.writeParquet(path, options);
  return path;
}

test("every type is read back, in each codec that a reader has", async () => {
  const paths = [];
  for (const compressionCodecName of ["UNCOMPRESSED", "SNAPPY", "GZIP", "BROTLI", "ZSTD", "LZ4_RAW"])
    paths.push(await written({ compressionCodecName }));
  await expectRead(paths);
  await expectRead([await written({ compressionCodecName: "LZ4" })], ["pyarrow", "Polars"]);
});

test("small pages, small row groups and plain strings are read back, with true statistics", async () => {
  const path = await written({ targetPageSize: 2048, maxDictionaryKeys: 3, rowGroupInfo: RowGroupInfo.maxRows(5000) });
  await expectRead([path]);
  expect(await peers("wrong_statistics", path)).toEqual([]);
});

test("a table without rows keeps its columns", async () => {
  await expectRead([await written({}, sample.head(0))], READERS, 0);
});

test("each layout is read back, also with index sidecars in it", async () => {
  const [flat, keyed, summarized] = [fresh(), fresh(), fresh()];
  await db.batchWrite([sample.head(100), sample.tail(ROWS - 100)], [join(flat, "a.parquet"), join(flat, "b.parquet")], {
    generateMetadataFiles: true,
  });
  await sample.writePartitioned(keyed, { partitionBy: "key", indexColumns: "word" });
  await sample.head(100).writePartitioned(summarized, { partitionBy: "key", generateMetadataFiles: true });
  await sample.tail(ROWS - 100).writePartitioned(summarized, { partitionBy: "key" });
  await expectRead([flat, keyed, summarized]);
});

test("a _metadata that pyarrow wrote stays true", async () => {
  const directory = fresh();
  await peers("write_summarized", directory);
  await db
    .newTable({ key: ["c"], n: Int8Array.of(3), at: Int32Array.of(3) })
    .writePartitioned(directory, { partitionBy: "key" });
  expect(await peers("read_summarized", directory)).toEqual({ key: ["a", "b", "c"], n: [1, 2, 3], at: [1, 2, 3] });
});

test.runIf(DEEPHAVEN_PYTHON)(
  "Deephaven reads our LZO (where TRANSEPT_DEEPHAVEN_PYTHON names a Python that has it)",
  async () => {
    const names = ["row", "key", "int32", "int64", "bool", "float64", "word", "id", "instant"];
    const others = (await sample.schema()).names.filter((name) => !names.includes(name));
    const [table, seen] = [sample.dropColumns(others), fresh(".arrow")];
    await run(DEEPHAVEN_PYTHON, "read_by_deephaven.py", await written({ compressionCodecName: "LZO" }, table), seen);
    expect(await db.fromArrow(readFileSync(seen)).toObjects()).toEqual(await table.toObjects());
  },
);
