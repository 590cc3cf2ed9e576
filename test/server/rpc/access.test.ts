/** What a stranger, another session, a path and a host cannot reach. */
import { once } from "node:events";
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { basename, join } from "node:path";
import { fromBinary } from "@bufbuild/protobuf";
import { afterAll, describe, expect, test } from "vitest";
import { FlightService } from "../../../dist/proto/gen/arrow/flight/protocol/flight_pb.js";
import { SessionService } from "../../../dist/proto/gen/transept/v1/sessions_pb.js";
import { SubscribeResponseSchema, SubscriptionService } from "../../../dist/proto/gen/transept/v1/subscriptions_pb.js";
import { TableService } from "../../../dist/proto/gen/transept/v1/tables_pb.js";
import { PLAIN_ROUTES } from "../../../dist/server/rpc/http/registry.js";
import { grpcCalls } from "../../support/grpc-calls.js";
import { scratchDirectory } from "../../support/scratch.js";
import { startServer } from "../../support/servers.js";

const [inside, outside] = [scratchDirectory().path, scratchDirectory().path];
const DENIED = { code: "PERMISSION_DENIED" };

let connections = 0;
const unlisted = createServer((socket) => socket.destroy()).on("connection", () => connections++);
await once(unlisted.listen(0, "127.0.0.1"), "listening");
const endpointOverride = `http://127.0.0.1:${unlisted.address().port}`;

// The same host is allowed, on another port.
const server = await startServer(["--data-dir", inside, "--allow-host", "127.0.0.1:1", "--log-level", "trace"], {
  AWS_EC2_METADATA_DISABLED: "true",
});
const db = await server.connect();
const [calls, stranger] = [grpcCalls(server), grpcCalls({ url: server.url })];
const rows = db.newTable({ K: ["a"], X: [1] });
afterAll(async () => {
  calls.close();
  stranger.close();
  unlisted.close();
  await db.close();
  await server.stop();
});

const GENERATED = new URL("../../../dist/proto/gen/", import.meta.url);
const modules = readdirSync(GENERATED, { recursive: true }).filter((file) => file.endsWith("_pb.js"));
/** Every method that a .proto file defines, whether or not a registry lists it. */
const METHODS = (await Promise.all(modules.map((file) => import(new URL(file, GENERATED).href))))
  .flatMap(Object.values)
  .flatMap((each) => (each.kind === "service" && each.typeName !== "grpc.health.v1.Health" ? each.methods : []));

const BAD_HEADERS = [
  {},
  { authorization: "Bearer wrong-token" },
  { authorization: `Bearer ${server.token.slice(0, -1)}` },
  { authorization: `Basic ${btoa("user:wrong-token")}` },
];

describe("without the token", () => {
  test("every gRPC and Flight method but health is refused", async () => {
    expect(METHODS).toEqual(expect.arrayContaining([FlightService.method.doPut, TableService.method.fetch]));
    for (const method of METHODS) {
      const outcomes = await Promise.all(BAD_HEADERS.map((headers) => stranger.call(method, {}, headers)));
      for (const outcome of outcomes)
        expect(outcome, method.name).toMatchObject({ code: "UNAUTHENTICATED", outputs: [] });
    }
  });

  test("only the console's own files and the health check are served over HTTP", async () => {
    const paths = [
      ...METHODS.map(({ parent, name }) => ["POST", `/${parent.typeName}/${name}`]),
      ...PLAIN_ROUTES.map(({ path }) => ["GET", path]),
    ];
    const served = new Set();
    for (const [method, path] of paths) {
      for (const headers of BAD_HEADERS.slice(0, 2)) {
        const { status } = await fetch(server.httpUrl + path, { method, headers });
        // Flight and reflection are not on this port.
        if (status !== 401 && (status !== 404 || path.startsWith("/transept."))) served.add(path);
      }
    }
    expect([...served].filter((path) => !/^\/[\w-]+\.(js|css|svg|woff2)$/.test(path))).toEqual(["/", "/healthz"]);
  });
});

test("one session reaches none of another's tables, handles, uploads and subscriptions", async () => {
  const open = async () => ({
    "transept-session": (await calls.call(SessionService.method.openSession)).outputs[0].session,
  });
  const [mine, theirs] = [await open(), await open()];
  const planOf = (kind, value, handle = "") => ({ steps: [{ op: { case: kind, value }, handle }] });
  const plan = planOf("emptyTable", { size: 7 });
  const { save, snapshot, upload, count, drop, list } = TableService.method;
  await calls.call(save, { plan, name: "private" }, mine);
  await calls.call(snapshot, { plan, handle: "held" }, mine);
  await calls.call(upload, { handle: "begun", arrow: Uint8Array.of(1) }, mine);
  const subscriber = calls.begin(SubscriptionService.method.subscribe, mine);
  await subscriber.send({ plan, viewport: {} });
  const [first] = await once(subscriber.stream, "data");
  const { subscription } = fromBinary(SubscribeResponseSchema, first.subarray(5)).summary;

  const attempts = [
    [count, { plan: planOf("table", { name: "private" }) }],
    [count, { plan: planOf("held", {}, "held") }],
    [FlightService.method.doGet, { ticket: Buffer.from("private") }],
    [upload, { handle: "begun", arrow: Uint8Array.of(2), offset: 1n }],
    [SubscriptionService.method.moveViewport, { subscription }],
    [SubscriptionService.method.acknowledge, { subscription }],
    [SubscriptionService.method.sync, { subscription }],
    [drop, { name: "private" }],
  ];
  for (const other of [theirs, {}]) {
    await calls.call(SessionService.method.release, { handles: ["held", "begun"] }, other);
    for (const [method, request] of attempts)
      expect((await calls.call(method, request, other)).code, method.name).toMatch(/^(NOT_FOUND|INVALID_|FAILED_)/);
    expect((await calls.call(list, {}, other)).outputs[0].tables).toEqual([]);
    expect((await calls.call(FlightService.method.listFlights, {}, other)).outputs).toEqual([]);
    // Nor does a suggestion give the name away.
    expect((await calls.call(drop, { name: "privat" }, other)).message).not.toContain("private");
  }
  for (const [method, request] of attempts)
    expect((await calls.call(method, request, mine)).code, method.name).toBe("OK");
  subscriber.stream.close();
  expect(server.log()).not.toContain(mine["transept-session"]);
});

const USES_OF_A_PATH = [
  (path, options) => db.readParquet(path, options).size(),
  (path, options) => db.readParquet(path, { ...options, isRefreshing: true }).size(),
  (path, options) => db.readPartitionedParquet(path, options).merge().size(),
  (path, options) => db.readCsv(path, options).size(),
  (path, options) => db.readFile(path, options).explain(),
  (path, options) => rows.writeParquet(path, options),
  (path, options) => rows.writeCsv(path, [], options),
  (path, options) => rows.writeFile(path, "ARROW", options),
  (path, options) => rows.writePartitioned(path, { ...options, partitionBy: "K" }),
  (path, options) => db.batchWrite([rows], [path], options),
  (path, options) => db.deleteParquet(path, options),
];

describe("the data directory is not left", () => {
  writeFileSync(join(outside, "t.parquet"), "secret");
  const isUntouched = () => expect(readdirSync(outside, { recursive: true })).toEqual(["t.parquet"]);
  const upAndOut = `../${basename(outside)}`;

  test("through .., an absolute path or a link, by any call that takes a path", async () => {
    symlinkSync(outside, join(inside, "linked"));
    symlinkSync(join(outside, "t.parquet"), join(inside, "file.parquet"));
    symlinkSync(join(outside, "new.parquet"), join(inside, "dangling.parquet"));
    const directories = [upAndOut, `a/../${upAndOut}`, outside, "linked", "linked/new"];
    for (const path of [...directories.map((each) => `${each}/t.parquet`), "file.parquet", "dangling.parquet"])
      for (const use of USES_OF_A_PATH) await expect(use(path, {}), `${use} ${path}`).rejects.toMatchObject(DENIED);
    isUntouched();
  });

  test("through a partition's value, its column's name or a base name", async () => {
    const escaping = `x/../../${upAndOut}/y`;
    const keys = ["..", escaping, outside];
    await db.newTable({ K: keys, X: [1, 2, 3] }).writePartitioned("values", { partitionBy: "K" });
    expect((await db.readParquet("values").sort("X").toObjects()).map(({ K }) => K)).toEqual(keys);
    await db.newTable({ [escaping]: ["a"], X: [1] }).writePartitioned("names", { partitionBy: escaping });
    await db
      .newTable({ K: [escaping], X: [1] })
      .writePartitioned("bases", { partitionBy: "K", baseName: "{partitions}" });
    for (const baseName of [escaping, `../../${upAndOut}/y`, `${outside}/y`])
      await expect(rows.writePartitioned("bases", { partitionBy: "K", baseName })).rejects.toThrow(/base name/i);
    isUntouched();
  });

  test("through a link that stands where a sidecar or _metadata goes", async () => {
    mkdirSync(join(inside, "planted"));
    symlinkSync(join(outside, "t.parquet"), join(inside, "planted/_metadata"));
    await expect(rows.writeParquet("planted/t.parquet", { generateMetadataFiles: true })).rejects.toMatchObject(DENIED);
    await expect(db.readParquet("planted").size()).rejects.toMatchObject(DENIED);
    isUntouched();
  });
});

test("a host that is not allowed is refused before any connection, and no secret is logged", async () => {
  const secrets = { accessKeyId: "KEYID", secretAccessKey: "secret-key", sessionToken: "session-secret" };
  const specialInstructions = { endpointOverride, ...secrets };
  for (const use of USES_OF_A_PATH) {
    await expect(use("s3://bucket/t.parquet", { specialInstructions }), String(use)).rejects.toMatchObject({
      ...DENIED,
      message: expect.stringContaining("--allow-host"),
    });
  }
  expect(connections).toBe(0);

  // A parser's complaint can quote what it was reading.
  const broken = [
    '"secretAccessKey": secret-key',
    '"secretAccessKey": "secret-key",',
    '"readTimeout": "a", "sessionToken": ["session-secret"]',
  ];
  for (const fields of broken) {
    const plan = `{"steps":[{"readFile":{"specialInstructions":{${fields}}}}]}`;
    expect(await calls.call(FlightService.method.doGet, { ticket: Buffer.from(plan) })).toMatchObject({
      code: "INVALID_ARGUMENT",
    });
  }
  await calls.call(FlightService.method.handshake, {}, { authorization: `Basic ${btoa(`user:${server.token}`)}` });
  await fetch(`${server.httpUrl}/metrics?token=${server.token}`);
  await db.drop("the last line").catch(() => undefined);
  await expect.poll(() => server.log()).toContain("the last line");
  for (const secret of [...Object.values(secrets), server.token, "wrong-token"])
    expect(server.log()).not.toContain(secret);
});
