import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { tableFromIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { scratchDirectory } from "../../support/scratch.js";
import { CLI, startServer } from "../../support/servers.js";
import { expectWritten, WRITTEN, WRITTEN_CASES } from "../../support/written.js";

const scratch = scratchDirectory();
scratch.file('region,year,Unit Price,"a,b"\nN,2031,1.5,1\nS,2030,2.5,1\nN,2030,4.0,2\nN,2030,6.0,2\n', "sales.csv");

function run(args: string | string[], { input = "", env = {} } = {}) {
  return new Promise<{ status: number; out: string; err: string }>((resolve) => {
    const options = { cwd: scratch.path, env: { ...process.env, ...env } };
    const words = typeof args === "string" ? args.split(" ") : args;
    const child = execFile(process.execPath, [CLI, ...words], options, (error, out, err) =>
      resolve({ status: error?.code ?? 0, out, err }),
    );
    child.stdin.end(input);
  });
}

test("transpose fills absent cells and sorts its columns", async () => {
  const args = [
    ..."transpose sales.csv --rows region --cols year --fill 0 --sort-columns --agg".split(" "),
    "sum:Unit Price",
  ];
  expect(await run(args)).toEqual({
    status: 0,
    out: "region,column_2030,column_2031\nN,10.0,1.5\nS,2.5,0.0\n",
    err: "",
  });
});

test("agg names its outputs, and sorts and cuts the result", async () => {
  const aggs = [
    "count",
    "min:year",
    "max:year",
    "P=pct:0.5:year",
    "sum:Unit Price",
    "W=count_where:year==2030",
    "F=formula:max(year)+1",
  ].flatMap((each) => ["--agg", each]);
  const { out } = await run([..."agg sales.csv --by a,b --sort -a,b --head 1".split(" "), ...aggs]);
  expect(out).toBe('"a,b",Count,min_year,max_year,P,Unit Price,W,F\n2,2,2030,2030,2030,10.0,2,2031\n');
});

test("cat filters and computes in the order given, and sorts by a column that it drops", async () => {
  const args = "cat - --update V=N*2 --where V>2 --select S,M=max(V,5) --sort N:desc --format json";
  expect(JSON.parse((await run(args, { input: "S;N\na;1\nb;2\nc;3\n" })).out)).toEqual([
    { S: "c", M: 6 },
    { S: "b", M: 5 },
  ]);
});

test("a partitioned directory is written, and its schema read", async () => {
  expect((await run("cat sales.csv --out parts/ --partition-by region --select region,year")).status).toBe(0);
  expect(readdirSync(`${scratch.path}/parts`)).toEqual(["region=N", "region=S"]);
  expect((await run("schema parts --format table")).out).toMatch(/^region +string$/m);
});

test("Parquet on standard input becomes an Arrow file", async () => {
  const { path, answer } = WRITTEN_CASES.find((each) => each.path === "parquet/rich-types.parquet");
  expect((await run("cat - --out result.arrow", { input: readFileSync(WRITTEN + path) })).err).toBe("");
  expectWritten(tableFromIPC(readFileSync(`${scratch.path}/result.arrow`)), answer);
});

test("a failure is one line, and leaves no file", async () => {
  const { status, out, err } = await run(["cat", `${WRITTEN}refused/ragged.csv`, "--out", "never.csv"]);
  expect([status, out]).toEqual([1, ""]);
  expect(err).toMatch(/^transept: Line 137 of .*ragged.csv.*\n$/);
  expect(readdirSync(scratch.path)).not.toContain("never.csv");
});

test.each([
  ["agg sales.csv --agg summ:year", {}, 'Did you mean "sum"'],
  ["agg sales.csv --agg pct:95:year", {}, "from 0 to 1"],
  ["cat sales.csv --out a.xlsx", {}, ".parquet"],
  ["serve --token a --no-auth", {}, "contradict"],
  ["serve", { TRANSEPT_PORT: "70000" }, "TRANSEPT_PORT"],
])("%s is wrong usage", async (args, env, words) => {
  const { status, err } = await run(args, { env });
  expect([status, err.split("\n").length]).toEqual([2, 2]);
  expect(err).toContain(words);
});

test("a closed pipe ends the command quietly", async () => {
  const child = spawn(process.execPath, [CLI, "cat", "sales.csv"], { cwd: scratch.path });
  child.stdout.destroy();
  const [errors, [status]] = await Promise.all([child.stderr.toArray(), once(child, "exit")]);
  expect([status, errors]).toEqual([0, []]);
});

test("a table published at the start is read by name, and a variable that says no keeps the token", async () => {
  const env = { TRANSEPT_DATA_DIR: scratch.path, TRANSEPT_TABLE: "sales=sales.csv", TRANSEPT_NO_AUTH: "false" };
  const server = await startServer([], env);
  try {
    const [served, refused] = await Promise.all(
      [server.token, "wrong"].map((token) =>
        run(`agg sales --server ${server.url}`, { env: { TRANSEPT_TOKEN: token } }),
      ),
    );
    expect(served.out).toBe("Count\n4\n");
    expect([refused.status, refused.err]).toEqual([1, expect.stringContaining("token is wrong")]);
  } finally {
    await server.stop();
  }
});
