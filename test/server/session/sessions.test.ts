import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "transept";
import { afterAll, expect, test } from "vitest";
import { startServer } from "../../support/servers.js";

const server = await startServer(["--session-lease", "1"]);
afterAll(() => server.stop());

test("a saved table is private and goes with its session; a published one stays until it is dropped", async () => {
  const [mine, theirs] = [await server.connect(), await server.connect()];
  await mine.newTable({ X: [1] }).save("private");
  await mine.newTable({ X: [1, 2] }).publish("shared");
  await expect(theirs.table("private").size()).rejects.toMatchObject({ code: "NOT_FOUND" });
  await mine.close();
  expect(await theirs.list()).toMatchObject([{ name: "shared", published: true, rows: 2, columns: 1, live: false }]);
  await expect(theirs.table("shard").size()).rejects.toThrow(/Did you mean "shared"/);
  await theirs.drop("shared");
  expect(await theirs.list()).toEqual([]);
  await expect(mine.list()).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
  await theirs.close();
});

test("a client that says nothing keeps its session past the lease", async () => {
  const db = await server.connect();
  const saved = await db.newTable({ X: [1] }).save("kept");
  await sleep(1600);
  expect(await saved.size()).toBe(1);
  await db.close();
});

test("a wrong token is refused, and every call is logged with an id and a duration but no token", async () => {
  await expect(connect(server.url, { token: "wrong" })).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
  const entries = () =>
    server
      .log()
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
  const logged = {
    method: "OpenSession",
    code: "UNAUTHENTICATED",
    requestId: expect.any(String),
    durationMs: expect.any(Number),
  };
  await expect.poll(entries).toContainEqual(expect.objectContaining(logged));
  expect(server.log()).not.toContain(server.token);
});
