import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { agg, RowGroupInfo } from "transept";
import { afterAll, describe, expect, test } from "vitest";
import { scratchDirectory } from "../../support/scratch.js";
import { embeddedDatabase, startServer } from "../../support/servers.js";

const folder = scratchDirectory().path;
const modules = fileURLToPath(new URL("modules", import.meta.url));
const server = await startServer(["--functions", modules, "--workers", "1", "--data-dir", folder]);
afterAll(() => server.stop());
const db = await server.connect();
const rows = db.emptyTable(4).update("X = i");
const column = async (table, name = "Z") => (await table.toObjects()).map((row) => row[name]);

test("a worker that is stuck in a function, or dies in one, is replaced", async () => {
  const input = db.inputTable({ initTable: rows.head(1) });
  const stuck = input.update("Z = stall(X, X == 3 ? 1e12 : 0)");
  await stuck.size();
  await input.add(rows.tail(2));
  await expect(stuck.size()).rejects.toThrow(/"stall" failed at row 1 of those that changed, given \(3, .*200 ms/);
  await expect(rows.where("quit(X) > 0").size()).rejects.toThrow(/"quit" failed at row 2, given \(2\): A worker/);
  expect(await column(input.update("Z = whole(X)"))).toEqual([0, 2, 3]);
});

test("a published table goes on calling a module when its client has gone", async () => {
  const author = await server.connect();
  const input = await author.inputTable({ colDefs: { X: "int32" } }).publish("input");
  await input.update("Y = twice(X)").aggBy(agg.formula("Z = (String) described(Y)")).publish("all");
  await author.close();
  await db.table("input").add(rows.tail(2));
  expect(await column(db.table("all"))).toEqual(['object ["4n","6n"]']);
});

test("a client's function wins over a module's", async () => {
  expect(await column(rows.head(1).update("Z = whole(X)", { functions: { whole: () => "mine" } }))).toEqual(["mine"]);
});

test("a function of a known type runs on a Parquet file a part at a time, and for the rows that are kept", async () => {
  await rows.writeParquet("plain.parquet", { rowGroupInfo: RowGroupInfo.maxRows(2) });
  const file = db.readParquet("plain.parquet");
  expect(await file.update("Z = twice(X)").where("X > 2").explain()).toMatch(/row groups +1 of 2/);
  expect(await column(file.view(["X", "Z = (int) boom(X, 2)"]).where("X < 2"))).toEqual([0, 1]);
  expect(await column(file.update("Z = product(X, 2)"))).toEqual([1, 3, 5, 7]);
});

test.each(
  [
    ["export const f = (;", /SyntaxError/],
    ["export const sin = () => 0;", /"sin" has the name of a built-in/],
    ['export const f = () => 0; f.returns = "float";', /function "f": There is no type "float"/],
    ["export const codecs = { c: {} };", /"c" needs the functions encode and decode/],
  ].map((each, at) => [...each, at]),
)("the server does not start with the module %s", async (source, message, at) => {
  const directory = join(folder, `broken-${at}`);
  mkdirSync(directory);
  writeFileSync(join(directory, "broken.mjs"), source);
  const failure = await startServer(["--functions", directory, "--workers", "1"]).catch((caught) => caught.message);
  expect(failure).toMatch(/Cannot load the module "broken.mjs"/);
  expect(failure).toMatch(message);
});

describe("column codecs", () => {
  const table = rows.update(["L = X == 1 ? null : new double[]{X, 0.5}", "K = X % 2"]);
  const mirror = { codecName: "com.example.Mirror", codecArgs: "200" };
  const colInstructions = [
    { columnName: "X", parquetColumnName: "M", ...mirror },
    { columnName: "L", codecName: "json" },
  ];
  const expected = table.renameColumns("M = X");

  test("a file holds the bytes and names the codec, and is read back through it", async () => {
    await table.writeParquet("coded.parquet", { colInstructions, rowGroupInfo: RowGroupInfo.maxRows(2) });
    const file = db.readParquet("coded.parquet");
    expect(await file.toObjects()).toEqual(await expected.toObjects());
    expect(await column(file.where("M > 2"), "M")).toEqual([3]);
    const raw = db.readParquet("coded.parquet", { tableDefinition: { M: "binary" } });
    expect((await column(raw, "M")).map((bytes) => bytes[0])).toEqual([200, 199, 198, 197]);

    const bare = (await embeddedDatabase()).readParquet(join(folder, "coded.parquet"));
    expect(await column(bare.view("K"), "K")).toEqual([0, 1, 0, 1]);
    await expect(bare.view("L").toArrow()).rejects.toThrow(/no column codec "json".*--functions/);
  });

  test("a directory may mix coded and plain files, and may refresh", async () => {
    await table.where("K == 0").writePartitioned("mixed", { colInstructions, partitionBy: "K" });
    await expected.where("K == 1").writePartitioned("mixed", { partitionBy: "K" });
    for (const isRefreshing of [false, true])
      expect(await db.readParquet("mixed", { isRefreshing }).sort("M").toObjects()).toEqual(await expected.toObjects());
  });

  test("an instruction names the codec of a file that does not", async () => {
    await db.newTable({ B: [Uint8Array.of(49), null] }).writeParquet("foreign.parquet");
    const read = (codec, tableDefinition?) =>
      column(
        db.readParquet("foreign.parquet", { colInstructions: [{ parquetColumnName: "B", ...codec }], tableDefinition }),
        "B",
      );
    expect(await read(mirror)).toEqual([151, null]);
    expect(await read({ codecName: "json" }, { B: "int64" })).toEqual([1n, null]);
    await expect(read({ codecName: "json" })).rejects.toThrow(/no known type once decoded/);
    await expect(read({ codecName: "careless" }, { B: "int64" })).rejects.toThrow(
      /"careless.decode" failed at row 0 .*"text".*\n {2}in the column "B" of ".*foreign.parquet"/,
    );
  });

  test.each([
    [{ codecName: "jsn" }, {}, /no column codec "jsn". Did you mean "json"/],
    [{ codecArgs: "1" }, {}, /no codec's name/],
    [{ codecName: "careless" }, {}, /"careless.encode" failed at row 0 .*its type is binary/],
    [mirror, { indexColumns: "X" }, /Cannot index by "X", which has a codec/],
  ])("writing with %o is refused, and leaves no file", async (codec, more, message) => {
    const options = { colInstructions: [{ columnName: "X", ...codec }], ...more };
    await expect(table.writeParquet("refused.parquet", options)).rejects.toThrow(message);
    await expect(db.readParquet("refused.parquet").size()).rejects.toMatchObject({ code: "NOT_FOUND" });
  });
});

test("a client that is lost in the middle of a call fails its own table, and the one that it follows ticks on", async () => {
  const shared = await db.inputTable({ colDefs: { X: "int32" } }).publish("shared");
  const script = `import { connect, udf } from "transept";
    const db = await connect(process.argv[1], { token: process.argv[2] });
    const f = udf({ timeoutMillis: 1e9 }, () => process.kill(process.pid, "SIGKILL"));
    await db.table("shared").update("Z = (int) f(X)", { functions: { f } }).save("doomed");
    console.log("ready");
    process.stdin.resume();`;
  const client = spawn(process.execPath, ["--input-type=module", "-e", script, server.url, server.token]);
  const exited = once(client, "exit");
  await once(client.stdout, "data");
  await shared.add(rows);
  expect(await exited).toEqual([null, "SIGKILL"]);
  await shared.add(rows);
  expect(await shared.size()).toBe(8);
});
