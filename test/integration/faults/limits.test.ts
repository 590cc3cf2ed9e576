/** Each limit refuses by name, and lets go when the load does. */
import { once } from "node:events";
import { statSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { expect, test } from "vitest";
import { FlightService } from "../../../dist/proto/gen/arrow/flight/protocol/flight_pb.js";
import { SessionService } from "../../../dist/proto/gen/transept/v1/sessions_pb.js";
import { TableService } from "../../../dist/proto/gen/transept/v1/tables_pb.js";
import { messagePrefix } from "../../support/grpc-calls.js";
import { scratchDirectory } from "../../support/scratch.js";
import { startServer } from "../../support/servers.js";
import { guardedServer, PATIENTLY } from "./guarded-server.js";

const { path: directory } = scratchDirectory();
const past = (pattern) => ({ code: "RESOURCE_EXHAUSTED", message: expect.stringMatching(pattern) });
const repeated = (start, times, step) => Array.from({ length: times }).reduce(step, start);

test("sessions, subscriptions and unfinished uploads", async () => {
  const { server, db, calls, totals } = await guardedServer(["--max-sessions", "2", "--max-subscriptions", "2"]);
  const second = await server.connect();
  await expect(server.connect()).rejects.toMatchObject(past(/2 open sessions.*--max-sessions/));
  await second.close();

  const [first] = [await totals.replica(), await db.table("input").head(1).replica()];
  await expect(totals.replica()).rejects.toMatchObject(past(/2 subscriptions.*--max-subscriptions/));
  await first.close();
  await expect.poll(() => totals.replica(), PATIENTLY).toBeDefined();

  const headers = { "transept-session": (await calls.call(SessionService.method.openSession)).outputs[0].session };
  const begin = (handle) => calls.call(TableService.method.upload, { handle, arrow: Uint8Array.of(1) }, headers);
  await Promise.all(Array.from({ length: 1024 }, (_, at) => begin(`${at}`)));
  expect(await begin("more")).toMatchObject(past(/1024 unfinished uploads/));
  await calls.call(SessionService.method.release, { handles: ["0"] }, headers);
  expect(await begin("more")).toMatchObject({ code: "OK" });
});

test("queued work", async () => {
  const { db } = await guardedServer(["--max-queued", "3"]);
  const burst = await Promise.allSettled(
    Array.from({ length: 40 }, () => db.emptyTable(2_000_000).where("sin(ii) < 2").size()),
  );
  expect(new Set(burst.map(({ status }) => status)).size).toBe(2);
  for (const { value, reason } of burst) {
    if (reason === undefined) expect(value).toBe(2_000_000);
    else expect(reason).toMatchObject(past(/3 requests that wait.*--max-queued/));
  }
});

test("a message is refused by its stated size, before it has arrived", async () => {
  const { server, calls } = await guardedServer(["--max-memory", "1GiB"]);
  const put = calls.begin(FlightService.method.doPut);
  put.stream.write(messagePrefix(2 ** 28 + 1));
  expect(await put.outcome()).toMatchObject(past(/268435456 bytes.*--max-message-size/));

  const headers = { authorization: `Bearer ${server.token}`, "content-length": 2 ** 24 + 1 };
  const posting = request(`${server.httpUrl}/transept.v1.TableService/Upload`, { method: "POST", headers });
  posting.write("{");
  const [response] = await once(posting, "response");
  expect(await json(response)).toEqual({
    code: "resource_exhausted",
    message: expect.stringMatching(/16777216 bytes/),
  });
  posting.destroy();
});

test("the size and the depth of a plan", async () => {
  const { db, calls } = await guardedServer(["--data-dir", directory]);
  const rows = db.newTable({ X: [1, 2, 3] });
  const reversed = (times) => repeated(rows, times, (table) => table.reverse());
  expect(await reversed(1998).head(1).toObjects()).toEqual([{ X: 1 }]);
  await expect(reversed(2000).size()).rejects.toMatchObject(past(/2000 steps in one chain/));
  const wide = db.merge(Array.from({ length: 10_000 }, () => rows.head(1)));
  await expect(wide.size()).rejects.toMatchObject(past(/10000 steps/));

  const emptySteps = Buffer.alloc(20_000_000, Uint8Array.of(0x0a, 0));
  for (const ticket of [emptySteps, Buffer.from(`{"steps":[${"{},".repeat(3e6)}{}]}`)])
    expect(await calls.call(FlightService.method.doGet, { ticket })).toMatchObject(past(/2000000 fields/));
  const filter = `${'{"not":'.repeat(20_000)}{}${"}".repeat(20_000)}`;
  const nested = Buffer.from(`{"steps":[{"emptyTable":{}},{"where":{"filters":[${filter}]}}]}`);
  expect(await calls.call(FlightService.method.doGet, { ticket: nested })).toMatchObject({ code: "INVALID_ARGUMENT" });

  const doubled = (table, times) => repeated(table, times, (each) => db.merge([each, each]));
  expect(await doubled(rows, 28).slice(1, -1).tail(2).toObjects()).toEqual([{ X: 1 }, { X: 2 }]);
  await rows.writeParquet("rows.parquet");
  await expect(doubled(db.readParquet("rows.parquet"), 40).size()).rejects.toMatchObject(past(/1000000 row groups/));
});

test("a small page that expands past the budget", async () => {
  const writer = await startServer(["--data-dir", directory]);
  const maker = await writer.connect();
  const zeros = maker.emptyTable(40).update("S = `0`.repeat(10000000) + i");
  await zeros
    .writeParquet("zeros.parquet", { compressionCodecName: "ZSTD", targetPageSize: 1 << 30, maxDictionaryKeys: 0 })
    .finally(() => writer.stop());
  expect(statSync(join(directory, "zeros.parquet")).size).toBeLessThan(1 << 20);

  const { db } = await guardedServer(["--data-dir", directory, "--max-memory", "400MiB"]);
  await expect(db.readParquet("zeros.parquet").snapshot()).rejects.toMatchObject(past(/zeros.parquet.*--max-memory/));
});
