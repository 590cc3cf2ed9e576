import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { PartitionedTable } from "transept";
import { afterAll, expect, test } from "vitest";
import { testPython } from "../../support/python.js";
import { startServer } from "../../support/servers.js";

const SCRIPT = fileURLToPath(new URL("constituents.py", import.meta.url));
const python = await testPython();
const server = await startServer();
const db = await server.connect();
afterAll(() => db.close().then(server.stop));

const source = db.newTable({ K: ["b", null, "b"], X: [0.5, Number.NaN, 0.5], V: [1, 2, 3] });

test.for([
  ["static", () => source.partitionBy(["K", "X"])],
  ["live", () => db.inputTable({ initTable: source }).partitionBy("K", { dropKeys: true })],
  ["keyless", () => PartitionedTable.fromConstituentTables([source.where("V != 2"), source.where("V == 2")])],
])("pyarrow reads a %s partitioned table as an endpoint for each constituent", async ([name, make]) => {
  await make().publish(name);
  const { stdout } = await promisify(execFile)(python, [SCRIPT, server.url, server.token, name]);
  const constituents = [[1, 3], [2]];
  expect(JSON.parse(stdout)).toEqual({
    named: constituents,
    listed: constituents,
    planned: [[3], [2]],
    whole: [1, 3, 2],
  });
});
