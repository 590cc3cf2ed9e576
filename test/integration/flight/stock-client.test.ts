import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, expect, test } from "vitest";
import { testPython } from "../../support/python.js";
import { startServer } from "../../support/servers.js";

const SCRIPT = fileURLToPath(new URL("stock_client.py", import.meta.url));
const python = await testPython();
const server = await startServer();
afterAll(() => server.stop());

async function check(name) {
  await promisify(execFile)(python, [SCRIPT, server.url, server.token, name]);
  expect(server.log()).not.toContain("INTERNAL");
}

test.for([
  ["uploads, lists, describes and fetches tables", "tables"],
  ["runs plans in JSON and in protobuf", "plans"],
  ["is refused without the token, and gets it from a handshake", "token"],
  ["calls methods as actions, and uploads under a handle", "actions"],
  ["adds rows to an input table", "input_table"],
  ["publishes nothing when it dies or times out half way", "interrupted"],
  ["moves a large table, plain and compressed, in bounded batches", "large"],
  ["sends dictionary deltas and replacements", "changing_dictionaries"],
  ["gets unusual types back after their rows have moved", "rearranged_types"],
])("pyarrow %s", ([, name]) => check(name));

test("pyarrow gets every file of arrow-testing back equal", ({ skip }) => {
  skip(process.env.TRANSEPT_TEST_DATA === undefined, "TRANSEPT_TEST_DATA is not set");
  return check("public_files");
});
