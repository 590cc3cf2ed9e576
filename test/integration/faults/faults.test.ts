/** Each fault befalls a real server, which `guardedServer` then checks. */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { agg } from "transept";
import { describe, expect, onTestFinished, test } from "vitest";
import { SubscriptionService } from "../../../dist/proto/gen/transept/v1/subscriptions_pb.js";
import { TableService } from "../../../dist/proto/gen/transept/v1/tables_pb.js";
import { scratchDirectory } from "../../support/scratch.js";
import { afterShell } from "../../support/servers.js";
import { guardedServer, isStill, PATIENTLY } from "./guarded-server.js";

const [scratch, disk] = [scratchDirectory(), scratchDirectory()];
const refusal = (code, pattern = /./) => ({ code, message: expect.stringMatching(pattern) });

/** It has room for one table of `LARGE_ROWS` 64-bit numbers, and not for two. */
const TIGHT = ["--max-memory", "640MiB"];
const LARGE_ROWS = 40_000_000;

function hasRoom(db): Promise<boolean> {
  const saving = db.emptyTable(LARGE_ROWS).update("X = ii").save("room");
  return saving.then(
    () => db.drop("room").then(() => true),
    (error) => void expect(error).toMatchObject(refusal("RESOURCE_EXHAUSTED", /--max-memory/)) ?? false,
  );
}

async function clientHalfway({ url, token }, act: string) {
  const script = fileURLToPath(new URL("client.ts", import.meta.url));
  const child = spawn(process.execPath, ["--import", "tsx", script, url, token, act], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  expect(String(await Promise.race([once(child.stdout, "data"), once(child, "exit")]))).toBe("halfway\n");
  return child;
}

async function sabotagedServer(flags = []) {
  const HEARTBEAT = scratch.file("");
  const NODE_OPTIONS = `--import ${new URL("sabotage.mjs", import.meta.url)}`;
  const guarded = await guardedServer(flags, { HEARTBEAT, NODE_OPTIONS });
  const beats = () => statSync(HEARTBEAT).size;
  return {
    ...guarded,
    endless: (rows = 1_000_000) => guarded.db.emptyTable(rows).update("X = tan(ii * 0 - 2)"),
    untilRunning: (before = beats()) => expect.poll(beats, PATIENTLY).toBeGreaterThan(before),
    untilStopped: () => expect.poll(() => isStill(beats), PATIENTLY).toBe(true),
  };
}

describe("a worker", () => {
  test("that dies fails its query, or in a tick only the table that it was ticking", async () => {
    const { db, input } = await sabotagedServer();
    const died = refusal("ABORTED", /worker thread died/);
    for (let time = 0; time < 3; time++)
      await expect(db.emptyTable(1_000_000).update("X = tan(ii - 1)").save("half")).rejects.toMatchObject(died);
    await expect(db.table("half").size()).rejects.toMatchObject({ code: "NOT_FOUND" });

    const doomed = await input.update("X = tan(Id)").save("doomed");
    const more = db.emptyTable(100_000).update(["Id = -1 - ii", "K = 2"]);
    await input.add(more);
    await expect(doomed.size()).rejects.toMatchObject(died);
    await input.delete(more.view("Id"));
  });

  test("is stopped by a cancellation, a deadline and a vanished client, and its memory is freed", async () => {
    const { server, db, calls, endless, untilRunning, untilStopped } = await sabotagedServer(TIGHT);
    const stop = new AbortController();
    const cancelled = endless(LARGE_ROWS).toArrow({ signal: stop.signal });
    await untilRunning();
    expect(await hasRoom(db)).toBe(false);
    stop.abort();
    await expect(cancelled).rejects.toMatchObject({ code: "CANCELLED" });
    await untilStopped();
    await expect.poll(() => hasRoom(db), PATIENTLY).toBe(true);

    const late = calls.call(
      TableService.method.fetch,
      { plan: await endless().node.plan({}) },
      { "grpc-timeout": "3S" },
    );
    await untilRunning();
    expect(await late).toMatchObject({ code: "DEADLINE_EXCEEDED" });
    await untilStopped();

    const client = await clientHalfway(server, "spin");
    await untilRunning();
    client.kill("SIGKILL");
    await untilStopped();
  });

  test("finishes a tick although the call that began it is cancelled", async () => {
    const { db, input } = await sabotagedServer();
    const slow = await input.update("X = tan(Id)").save("slow");
    const more = db.emptyTable(100_000).update(["Id = -3 - ii", "K = 2"]);
    await input.add(more, { signal: AbortSignal.timeout(800) }).catch(() => undefined);
    const sizes = [await input.size(), await slow.size()];
    expect([
      [100_000, 100_000],
      [200_000, 200_000],
    ]).toContainEqual(sizes);
    await input.delete(more.view("Id"));
  });

  test("in an endless query holds up neither other queries nor ticks", async () => {
    const { db, input, endless, untilRunning } = await sabotagedServer();
    // It goes on while the server's tables are checked.
    endless()
      .toArrow()
      .catch(() => undefined);
    await untilRunning();
    expect(await db.table("static").where("Id % 10 = 0").size()).toBe(10_000);
    await input.add(db.table("static"));
  });
});

describe("a client", () => {
  test("killed in a DoPut publishes, replaces and adds nothing", async () => {
    const { server, db } = await guardedServer();
    (await clientHalfway(server, "put")).kill("SIGKILL");
    const codes = () => [...server.log().matchAll(/"method":"DoPut","code":"(\w+)"/g)].map(([, code]) => code);
    await expect.poll(codes, PATIENTLY).toEqual(Array(3).fill("CANCELLED"));
    expect((await db.list()).map(({ name }) => name)).toEqual(["static", "input", "totals"]);
  });

  test.each([
    ["killed in an upload", "upload", "SIGKILL", "3"],
    ["killed in a fetch", "fetch", "SIGKILL", "600"],
    ["frozen until its lease lapses", "save", "SIGSTOP", "3"],
  ])("%s gives up its memory", async (_, act, signal, lease) => {
    const { server, db } = await guardedServer([...TIGHT, "--session-lease", lease]);
    const client = await clientHalfway(server, act);
    expect(await hasRoom(db)).toBe(false);
    client.kill(signal);
    await expect.poll(() => hasRoom(db), PATIENTLY).toBe(true);
    expect(await db.list()).toHaveLength(3);
  });

  test("that has no session and stops answering pings loses its subscription", async () => {
    const { server, totals } = await guardedServer(["--session-lease", "3", "--max-subscriptions", "1"]);
    const subscribe = () =>
      totals.replica().then(
        (replica) => replica.close().then(() => "OK"),
        ({ code }) => code,
      );
    const client = await clientHalfway(server, "subscribe");
    expect(await subscribe()).toBe("RESOURCE_EXHAUSTED");
    client.kill("SIGSTOP");
    await expect.poll(subscribe, PATIENTLY).toBe("OK");
  });

  test("that stops reading its subscription costs little, holds nobody up, and can catch up", async () => {
    const { db, calls, residentMiB } = await guardedServer();
    const rowsAt = (tick) => db.emptyTable(200_000).update(["Id = ii", `A = ii + ${tick}`, "B = A", "C = A"]);
    const table = await db.inputTable({ initTable: rowsAt(0), keyCols: "Id" }).publish("busy");
    const stalled = calls.begin(SubscriptionService.method.subscribe);
    await stalled.send({ plan: await table.node.plan({}) });
    await stalled.started();
    const replica = await table.sumBy().replica();
    const before = residentMiB();
    // A gigabyte of updates.
    for (let tick = 1; tick <= 90; tick++) await table.add(rowsAt(tick));
    await replica.caughtUp();
    expect(Number(replica.rows[0].A) - Number(replica.rows[0].Id)).toBe(90 * 200_000);
    await expect.poll(() => residentMiB() - before, PATIENTLY).toBeLessThan(350);
    await replica.close();

    let bytes = 0;
    stalled.stream.on("data", ({ length }) => (bytes += length));
    await expect.poll(() => isStill(() => bytes), PATIENTLY).toBe(true);
    expect([bytes > 10e6, bytes < 100e6, stalled.stream.closed]).toEqual([true, true, false]);
  });
});

describe("a full disk", () => {
  /** A tiny file system that only the server sees or, where the system allows no such thing, a limit on file sizes. */
  function smallDisk(directory: string) {
    const own = [
      "unshare",
      "--map-root-user",
      "--mount",
      ...afterShell(`mount -t tmpfs -o size=1m none '${directory}'`),
    ];
    const canMount = spawnSync(own[0], [...own.slice(1), "true"]).status === 0;
    return canMount ? own : afterShell("ulimit -f 1000");
  }

  test("fails each kind of write, which keeps the old file and gives the space back", async () => {
    const { path } = disk;
    const { server, db } = await guardedServer(["--data-dir", path], {}, smallDisk(path));
    const writes = {
      "t.parquet": (table) => table.writeParquet("t.parquet"),
      "t.csv": (table) => table.writeCsv("t.csv"),
      "t.arrow": (table) => table.writeFile("t.arrow", "ARROW"),
      parts: (table) => table.writePartitioned("parts", { partitionBy: "K", baseName: "f" }),
    };
    const noise = (rows) => db.emptyTable(rows).update(["K = i % 2", "X = random()"]);
    const files = () => readdirSync(`/proc/${server.process.pid}/root${path}`, { recursive: true });
    for (const [name, write] of Object.entries(writes)) {
      await write(noise(10));
      const before = files();
      await expect(write(noise(600_000))).rejects.toMatchObject(refusal("RESOURCE_EXHAUSTED", /disk is full|larger/));
      expect(files()).toEqual(before);
      expect(await db.readFile(name).size()).toBe(10);
      await write(noise(1000));
    }
  });

  test("under the log does not stop the server", async () => {
    const { db } = await guardedServer([], {}, afterShell("exec 2>/dev/full"));
    for (let call = 0; call < 100; call++) await db.list();
  });
});

describe("memory", () => {
  const columns = (count) => Array.from({ length: count }, (_, at) => `X${at} = ii + ${at}`);

  test("a query that asks for too much is refused before the process takes it, while ticks go on", async () => {
    const { db, input, residentMiB } = await guardedServer(TIGHT);
    const rows = db.table("static");
    const greedy = {
      "one column": db.emptyTable(2e9).update("X = ii"),
      "many columns that each fit": db.emptyTable(10_000_000).update(columns(100)),
      "very many small columns": db.emptyTable(100_000).update(columns(2000)),
      "a join": rows.join(rows, "K", "Other = Id"),
      "a transpose": rows.update("Id2 = Id % 20000").keyedTranspose([agg.sum("K")], "Id", "Id2"),
      strings: db.emptyTable(1_000_000).update("S = (`` + ii).repeat(1000)"),
      "a live table": input.join(db.emptyTable(3000).update("N = ii")),
    };
    let [peak, isDone] = [0, false];
    const watching = setInterval(() => (peak = Math.max(peak, residentMiB())), 10);
    const ticking = (async () => {
      // A call may be refused too, while the budget is taken. Its table must not fail.
      while (!isDone) await input.add(rows).catch((error) => expect(error.code).toBe("RESOURCE_EXHAUSTED"));
    })();
    try {
      for (const [name, table] of Object.entries(greedy))
        await expect(table.save("greedy"), name).rejects.toMatchObject(refusal("RESOURCE_EXHAUSTED", /--max-memory/));
    } finally {
      isDone = true;
      clearInterval(watching);
      await ticking;
    }
    // The default budget leaves a fifth of the memory free.
    expect(peak).toBeLessThan(640 / 0.8);
    await expect.poll(() => hasRoom(db), PATIENTLY).toBe(true);
  });

  test("a dropped table's memory comes back although a small one was made after it", async () => {
    const { db, residentMiB } = await guardedServer(TIGHT);
    // Freeing a large block makes glibc keep the smaller ones in its heap from then on.
    await db.emptyTable(3_000_000).update(columns(2)).toArrow();
    await expect.poll(() => hasRoom(db), PATIENTLY).toBe(true);
    await db.emptyTable(1_000_000).update(columns(50)).save("large");
    await db.emptyTable(200_000).update(columns(1)).save("small");
    await db.drop("large");
    await expect.poll(residentMiB, PATIENTLY).toBeLessThan(300);
    expect(await hasRoom(db)).toBe(true);
  });

  test("a few saved rows do not keep the table that they came from", async () => {
    const { db } = await guardedServer(TIGHT);
    const large = await db.emptyTable(LARGE_ROWS).update("X = ii").save("large");
    const few = [await large.slice(5, 7).save("slice")];
    await db.drop("large");
    await expect.poll(() => hasRoom(db), PATIENTLY).toBe(true);
    const text = db.emptyTable(10_000).update("S = (`` + ii).repeat(2000)");
    for (let copy = 0; copy < 4; copy++) {
      few.push(await (await text.save("texts")).where("i = 3").save(`filtered${copy}`));
      await db.drop("texts");
    }
    await expect.poll(() => hasRoom(db), PATIENTLY).toBe(true);
    expect((await few[0].toObjects()).map(({ X }) => Number(X))).toEqual([5, 6]);
    expect(await few[1].toObjects()).toEqual([{ S: "3".repeat(2000) }]);
  });
});
