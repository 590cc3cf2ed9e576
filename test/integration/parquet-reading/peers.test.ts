import { execFile } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { scratchDirectory } from "../../support/parquet-files.js";
import { testPython } from "../../support/python.js";
import { startServer } from "../../support/servers.js";

const python = await testPython();
const peers = (...args) => promisify(execFile)(python, [fileURLToPath(new URL("peers.py", import.meta.url)), ...args]);
const { root } = scratchDirectory();
await peers("write", root);

// Each is held to pyarrow, and so to the other.
describe.each([
  ["the direct decoder where it applies", {}],
  ["the general decoder alone", { TRANSEPT_PARQUET_DECODER: "general" }],
])("%s reads what pyarrow does", (_, env) => {
  async function expectAllSame(folder: string, count: number) {
    const server = await startServer(["--data-dir", folder], env);
    try {
      const verdicts = JSON.parse((await peers("compare", folder, server.url, server.token)).stdout);
      expect(Object.keys(verdicts).filter((name) => !verdicts[name])).toEqual([]);
      expect(Object.keys(verdicts).length).toBeGreaterThanOrEqual(count);
    } finally {
      await server.stop();
    }
  }

  test("from pyarrow, DuckDB and Polars", () => expectAllSame(root, 9));

  test("from the public test files", async ({ skip }) => {
    skip(process.env.TRANSEPT_TEST_DATA === undefined, "TRANSEPT_TEST_DATA is not set");
    await expectAllSame(join(process.env.TRANSEPT_TEST_DATA, "parquet-testing"), 60);
  });
});
