/** What another language's client relies on, with the messages written by hand. */
import { tableFromArrays, tableToIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { FunctionService } from "../../../dist/proto/gen/transept/v1/functions_pb.js";
import { TableService } from "../../../dist/proto/gen/transept/v1/tables_pb.js";
import { embeddedDatabase } from "../../support/servers.js";

const db = await embeddedDatabase();
const rows = db.emptyTable(1).update("X = i");
const { connection } = rows.node;
const { freeNames, serveCalls, answerCall } = FunctionService.method;

test("FreeNames gives the names, and each way in which one is used", async () => {
  const texts = [
    "A = f(X) + g.call(y) + np.sin(items[i].x) + Math.sin(abs(obj.attr))",
    "Y in codes",
    "= not a formula",
  ];
  const { names, uses, passed } = await connection.call(freeNames, { texts });
  expect(names).toEqual(expect.arrayContaining(["X", "y", "i", "np", "items", "obj", "Y", "codes"]));
  expect(uses.map(({ name, root, path, isCall }) => [name, root, path, isCall])).toEqual([
    ["f", "f", [], true],
    ["g", "g", [], true],
    ["np.sin", "np", ["sin"], true],
    ["items[].x", "items", ["[]", "x"], false],
    ["obj.attr", "obj", ["attr"], false],
  ]);
  expect(passed.map(({ name, uses }) => `${name} to ${uses}`)).toEqual(["X to f", "y to g", "i to items[].x"]);
});

test("a function stands for a use, unless its root is a column", async () => {
  const functions = { "items[].x": (at) => at + 1, "obj.attr": () => 10, "S.length": () => -1 };
  const table = rows.update(["S = `abc`", "Z = (int) items[X].x + (int) obj.attr + S.length()"], { functions });
  expect((await table.toObjects())[0].Z).toBe(14);
});

/** Takes the stream over from the client, and gives the first call of a table with its error. */
async function intercept() {
  const table = rows.update("Z = (int) f(X)", { functions: { f: (x) => x } });
  const plan = await table.node.plan({});
  const hangUp = new AbortController();
  const calls = connection.stream(serveCalls, { version: 1 }, { signal: hangUp.signal })[Symbol.asyncIterator]();
  await calls.next();
  const error = connection.call(TableService.method.count, { plan }).catch((caught) => caught);
  return { call: (await calls.next()).value.call, error, hangUp };
}

test("a call whose stream ends fails its table", async () => {
  const { error, hangUp } = await intercept();
  hangUp.abort();
  expect(await error).toMatchObject({
    code: "ABORTED",
    message: expect.stringMatching(/"f" failed at row 0.*client has gone/),
  });
});

test.each([
  [Uint8Array.of(1, 2, 3), /"f" failed at row 0.*cannot be read/],
  [
    tableToIPC(tableFromArrays({ result: Int32Array.of(1, 2) })),
    /"f" failed at row 0.*2 values in 1 columns for 1 rows/,
  ],
])("a malformed answer fails its table, and a second answer is ignored (%#)", async (result, message) => {
  const { call, error, hangUp } = await intercept();
  for (const _ of [1, 2]) await connection.call(answerCall, { call, result });
  expect((await error).message).toMatch(message);
  hangUp.abort();
});
