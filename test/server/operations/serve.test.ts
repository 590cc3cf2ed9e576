import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { credentials, loadPackageDefinition, Metadata, makeGenericClientConstructor, status } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { service as healthService } from "grpc-health-check";
import { afterAll, expect, test } from "vitest";
import { scratchDirectory } from "../../support/scratch.js";
import { CLI, startServer } from "../../support/servers.js";

const [scratch, data] = [scratchDirectory(), scratchDirectory()];
data.file("X\n1\n2\n3\n", "numbers.csv");
const app = scratch.file(
  `import { agg } from "transept";
  export default async function (db, { signal }) {
    const feed = db.inputTable({ initTable: db.table("numbers") });
    await feed.aggBy(agg.count("N")).publish("count");
    await db.readCsv(${JSON.stringify(scratch.file("Y\n1\n"))}).publish("outside");
    const timer = setInterval(() => feed.add(db.table("numbers")), 50);
    signal.addEventListener("abort", () => clearInterval(timer));
    Promise.reject(new Error("a slip"));
  }`,
  "app.mjs",
);
const server = await startServer(["--workers", "1"], {
  TRANSEPT_APP: app,
  TRANSEPT_TABLE: "numbers=numbers.csv",
  TRANSEPT_DATA_DIR: data.path,
  TRANSEPT_MAX_MEMORY: "2GiB",
  TRANSEPT_STOP_GRACE: "60",
});
afterAll(() => server.stop());
const db = await server.connect();
const address = new URL(server.url).host;
const authorization = `Bearer ${server.token}`;

// The clients of health and reflection are built from the gRPC project's own .proto files, not from ours.
const health = new (makeGenericClientConstructor(healthService, "Health"))(address, credentials.createInsecure());
const check = (service: string) =>
  new Promise((resolve) => health.check({ service }, (error, answer) => resolve(error?.code ?? answer.status)));

async function reflect(version: string, request: object, token = authorization) {
  const home = dirname(createRequire(import.meta.url).resolve("@grpc/reflection/package.json"));
  const loaded = loadPackageDefinition(loadSync(join(home, `build/proto/grpc/reflection/${version}/reflection.proto`)));
  const client = new loaded.grpc.reflection[version].ServerReflection(address, credentials.createInsecure());
  const call = client.serverReflectionInfo(Metadata.fromHttp2Headers({ authorization: token }));
  call.end(request);
  const [answer] = await call.toArray().finally(() => client.close());
  return answer;
}

test("an app imports the library from any folder, builds on --table, reads any file and goes on feeding", async () => {
  await expect.poll(async () => (await db.table("count").toObjects())[0].N, { timeout: 20_000 }).toBeGreaterThan(6n);
  expect(await db.table("outside").size()).toBe(1);
  expect(server.log()).toContain("a slip");
});

test.each([
  ["export const x = 1;", /default export is not a function/],
  ["export default () => {\n  null.x;\n};", /failed at line 2/],
  ['export default (db) => db.table("none").size();', /no table called "none"/],
])("a faulty app stops the start: %s", (source, reason) => {
  const flags = ["--port", "0", "--log-level", "error", "--app", scratch.file(source, "faulty.mjs")];
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, "serve", ...flags], { encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 1, stdout: "" });
  expect(stderr).toMatch(reason);
});

test("health needs no token, and takes no large request", async () => {
  expect(
    await Promise.all(["", "arrow.flight.protocol.FlightService", "other", "x".repeat(1 << 20)].map(check)),
  ).toEqual(["SERVING", "SERVING", status.NOT_FOUND, status.RESOURCE_EXHAUSTED]);
  expect((await fetch(`${server.httpUrl}/healthz`)).status).toBe(200);
});

test.each(["v1", "v1alpha"])(
  "reflection %s describes every service whole, to those with the token",
  async (version) => {
    const { service } = (await reflect(version, { listServices: "*" })).listServicesResponse;
    expect(service).toContainEqual({ name: "transept.v1.TableService" });
    for (const { name } of service) {
      const { fileDescriptorProto } = (await reflect(version, { fileContainingSymbol: name })).fileDescriptorResponse;
      const files = fileDescriptorProto.map((bytes) => fromBinary(FileDescriptorProtoSchema, bytes));
      const built = new Map();
      const build = (path: string) => {
        const file = files.find((each) => each.name === path);
        if (!built.has(path)) built.set(path, createFileRegistry(file, build).getFile(path));
        return built.get(path);
      };
      expect(build(files[0].name).services.map(({ typeName }) => typeName)).toContain(name);
    }
    expect(await reflect(version, { fileContainingSymbol: "a.B" })).toMatchObject({ errorResponse: { errorCode: 5 } });
    await expect(reflect(version, { listServices: "*" }, "")).rejects.toMatchObject({ code: status.UNAUTHENTICATED });
  },
);

test("metrics count requests, ticks, sessions and memory", async () => {
  for (let each = 0; each < 2; each++) await db.drop("none").catch(() => undefined);
  expect((await fetch(`${server.httpUrl}/metrics`)).status).toBe(401);
  const text = await (await fetch(`${server.httpUrl}/metrics`, { headers: { authorization } })).text();
  const values = Object.fromEntries([...text.matchAll(/^(transept\S+) (\S+)$/gm)].map(([, name, n]) => [name, +n]));
  expect(values).toMatchObject({
    'transept_requests_total{method="Drop",code="NOT_FOUND"}': 2,
    'transept_request_duration_seconds_count{method="Drop"}': 2,
    transept_sessions: 2,
    transept_pool_workers: 1,
    transept_pool_queued_jobs: 0,
    transept_memory_budget_bytes: 2 ** 31,
    transept_published_tables: 3,
    transept_published_tables_failed: 0,
  });
  expect(values.transept_tick_duration_seconds_count).toBeGreaterThan(1);
  expect(values.transept_memory_held_bytes).toBeGreaterThan(2 ** 24);
});

test("SIGTERM fails health, turns newcomers away, finishes a fetch, tells subscribers and exits with 0", async () => {
  const watch = health.watch({ service: "" }).on("error", () => undefined);
  expect(await once(watch, "data")).toEqual([{ status: "SERVING" }]);
  const subscription = db.table("count").subscribe();
  await subscription.next();
  // More than the network's buffers hold, so the call stays under way while it is not read.
  const rows = 16_000_000;
  const batches = db.emptyTable(rows).update("X = ii").batches()[Symbol.asyncIterator]();
  let fetched = (await batches.next()).value.numRows;

  const exited = once(server.process, "exit");
  server.process.kill("SIGTERM");
  expect(await once(watch, "data")).toEqual([{ status: "NOT_SERVING" }]);
  expect((await fetch(`${server.httpUrl}/healthz`)).status).toBe(503);
  await expect(server.connect()).rejects.toThrow(/is stopping/);

  const told = (async () => {
    for await (const _ of subscription);
  })().catch((caught) => caught);
  for await (const batch of batches) fetched += batch.numRows;
  expect(fetched).toBe(rows);
  expect(await told).toMatchObject({ code: "UNAVAILABLE", message: expect.stringContaining("is stopping") });
  expect(await exited).toEqual([0, null]);
  health.close();
  await db.close();
});
