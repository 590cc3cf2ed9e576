import { connect } from "transept";
import { afterAll, expect, test } from "vitest";
import { scratchDirectory } from "../../support/scratch.js";
import { startServer } from "../../support/servers.js";

const scratch = scratchDirectory();
scratch.file("X\n1\n2\n3\n", "numbers.csv");
const flags = ["--data-dir", scratch.path, "--table", "numbers=numbers.csv", "--workers", "1"];
let server = await startServer(flags);
afterAll(() => server.stop());

test("after a restart a client carries on, says what was lost, and never passes a lost table off as new", async () => {
  const reconnections = [];
  const db = await connect(server.url, { token: server.token, onReconnect: (each) => reconnections.push(each) });
  const pure = db.table("numbers").where("X > 1");
  expect(await pure.size()).toBe(2);
  const input = db.inputTable({ colDefs: { X: "int32" } });
  await input.add({ X: [7] });
  const snapshot = await input.snapshot();
  const shadowing = await db.newTable({ X: [9] }).save("mine");
  await db.newTable({ X: [9] }).save("dropped");
  await db.drop("dropped");
  await db.newTable({ X: [9] }).publish("theirs");
  const doubled = () => pure.view("Y = twice(X)", { functions: { twice: (x) => 2 * Number(x) } });
  const called = doubled();
  await called.size();
  const unused = db.inputTable({ colDefs: { X: "int32" } });

  await server.stop();
  const starting = startServer([...flags, "--port", new URL(server.url).port, "--table", "mine=numbers.csv"]);
  await expect(db.list({ signal: AbortSignal.timeout(50) })).rejects.toHaveProperty("code");
  server = await starting;

  const [rows] = await Promise.all([pure.toObjects(), unused.add({ X: [1] }), db.list()]);
  expect(rows).toMatchObject({ length: 2 });
  expect(await unused.size()).toBe(1);
  expect(reconnections).toEqual([
    { serverRestarted: true, lostNames: ["mine"], message: expect.stringMatching(/restarted.*"mine".*published/) },
  ]);
  expect(await doubled().toObjects()).toEqual([{ Y: 4 }, { Y: 6 }]);
  for (const lost of [called, input, input.where("X > 0"), snapshot, shadowing])
    await expect(lost.toObjects()).rejects.toThrow(/was lost/);
  await expect(input.add({ X: [8] })).rejects.toThrow(/was lost.*Make it again/);
  await expect(shadowing.size()).rejects.toThrow(/The saved table "mine" was lost/);
  await expect(db.table("theirs").size()).rejects.toMatchObject({ code: "NOT_FOUND" });

  await db.drop("mine");
  expect(await db.table("mine").size()).toBe(3);
  await db.close();
});

test("a lapsed lease is told from a restart", async () => {
  const leased = await startServer(["--session-lease", "1"]);
  try {
    const reconnections = [];
    const db = await connect(leased.url, { token: leased.token, onReconnect: (each) => reconnections.push(each) });
    const published = await db.newTable({ X: [1] }).publish("kept");
    // A client that is frozen, as on a laptop that sleeps.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
    expect(await published.size()).toBe(1);
    expect(reconnections).toMatchObject([{ serverRestarted: false, lostNames: [] }]);
    await db.close();
  } finally {
    await leased.stop();
  }
});
