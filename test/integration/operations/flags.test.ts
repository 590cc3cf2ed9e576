/** The flags of `serve` that other tests give only one way, each as a flag and as its variable. */
import { spawn } from "node:child_process";
import { mkdtempSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { connect } from "transept";
import { describe, expect, onTestFinished, test } from "vitest";
import { freePorts } from "../../support/kafka.js";
import { scratchDirectory } from "../../support/scratch.js";
import { CLI } from "../../support/servers.js";

const [data, functions] = [scratchDirectory(), scratchDirectory()];
data.file("X\n1\n2\n", "numbers.csv");
functions.file('export const twice = (x) => 2 * x;\ntwice.returns = "float64";', "twice.mjs");

const WAYS = {
  flags: (settings) => ({
    args: settings.flatMap(([name, value]) => (value === true ? [`--${name}`] : [`--${name}`, value])),
  }),
  variables: (settings) => ({
    env: Object.fromEntries(
      settings.map(([name, value]) => [`TRANSEPT_${name.toUpperCase().replaceAll("-", "_")}`, value]),
    ),
  }),
};

describe.each(Object.keys(WAYS))("as %s", (way) => {
  async function serve(settings: object) {
    const { args = [], env } = WAYS[way](Object.entries(settings));
    const child = spawn(process.execPath, [CLI, "serve", ...args], { env: { ...env } });
    onTestFinished(() => void child.kill("SIGKILL"));
    const log = text(child.stderr);
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    return { printed: [(await lines.next()).value, (await lines.next()).value], stop: () => child.kill() && log };
  }

  test("addresses, the token, limits, tables and functions", async () => {
    const [port, httpPort] = await freePorts(2);
    const { printed, stop } = await serve({
      host: "localhost",
      port,
      "http-port": httpPort,
      token: "chosen",
      "data-dir": data.path,
      workers: 3,
      "max-memory": "3GiB",
      table: "a=numbers.csv,b=numbers.csv",
      demo: true,
      functions: functions.path,
      "log-level": "error",
    });
    expect(printed).toEqual([
      `listening on grpc://localhost:${port}`,
      `console on http://localhost:${httpPort}/#token=chosen`,
    ]);
    const db = await connect(`grpc://localhost:${port}`, { token: "chosen" });
    expect((await db.list()).map(({ name }) => name)).toEqual(expect.arrayContaining(["a", "b", "trades"]));
    expect(await db.readCsv("numbers.csv").view("Y = twice(X)").toObjects()).toEqual([{ Y: 2 }, { Y: 4 }]);
    const metrics = await fetch(`http://localhost:${httpPort}/metrics`, {
      headers: { authorization: "Bearer chosen" },
    });
    expect(await metrics.text()).toMatch(/^transept_pool_workers 3$.*^transept_memory_budget_bytes 3221225472$/ms);
    await db.close();
    expect(await stop()).toBe("");
  });

  test("no token, and no grace, which undoes a write", async () => {
    const folder = mkdtempSync(join(data.path, "out"));
    const { printed, stop } = await serve({ port: 0, "no-auth": true, "stop-grace": 0, "data-dir": folder });
    const db = await connect(printed[0].replace("listening on ", ""));
    const batches = db.emptyTable(16_000_000).update("X = ii").batches();
    await batches.next();
    const writing = db
      .emptyTable(200_000_000)
      .updateView("X = random()")
      .writeParquet("large.parquet")
      .catch((caught) => caught);
    await expect.poll(() => readdirSync(folder), { timeout: 60_000 }).not.toEqual([]);
    expect(await stop()).toContain("stopping");
    expect(await writing).toMatchObject({ code: "UNAVAILABLE" });
    expect(readdirSync(folder)).toEqual([]);
    await expect(async () => {
      for await (const _ of batches);
    }).rejects.toMatchObject({ code: "UNAVAILABLE" });
    await db.close();
  });
});
