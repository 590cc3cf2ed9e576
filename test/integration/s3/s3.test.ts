import { RowGroupInfo } from "transept";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { scratchDirectory } from "../../support/parquet-files.js";
import { startServer } from "../../support/servers.js";
import { startMoto, startProxy } from "./moto.js";

const motoPort = await startMoto();
const [proxy, unlisted] = [await startProxy(motoPort), await startProxy(motoPort)];
const moto = async (path, init = {}) => (await fetch(`http://127.0.0.1:${motoPort}/${path}`, init)).text();
await moto("bucket", { method: "PUT" });

// Even if a guard failed, the server would find these credentials and this endpoint, and look no further.
const { root, fresh } = scratchDirectory();
const server = await startServer(["--data-dir", root, "--allow-host", proxy.host, "--log-level", "trace"], {
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_ACCESS_KEY_ID: "SERVERKEY",
  AWS_SECRET_ACCESS_KEY: "server-secret",
  AWS_ENDPOINT_URL_S3: `http://${unlisted.host}`,
  AWS_PROFILE: "",
  AWS_CONFIG_FILE: fresh(),
  AWS_SHARED_CREDENTIALS_FILE: fresh(),
});
afterAll(() => server.stop());
const db = await server.connect();

const ENDPOINT = { endpointOverride: `http://${proxy.host}` };
const CREDENTIALS = { accessKeyId: "CLIENTKEY", secretAccessKey: "client-secret", sessionToken: "client-token" };
const s3 = (more = {}) => ({ specialInstructions: { ...ENDPOINT, ...CREDENTIALS, ...more } });

const keysUnder = async (prefix) =>
  [...(await moto(`bucket?list-type=2&prefix=${prefix}`)).matchAll(/<Key>(.*?)</g)].map(([, key]) => key);
const sent = (method, pattern = /./) =>
  proxy.requests.filter((request) => request.method === method && pattern.test(request.url));
const answer = (response, status, code, message = "") =>
  response.writeHead(status).end(`<Error><Code>${code}</Code><Message>${message}</Message></Error>`);

const small = db.newTable({ K: ["AC/DC", "%20", "a b+c", null, ""], N: [0, 1, 2, 3, 4] });
const large = db.newTable({
  X: Float64Array.from({ length: 1_500_000 }, (_, at) => Math.sin(at)),
  B: new Int8Array(1_500_000),
});
const IN_PARTS = { ...s3({ writePartSize: 5 << 20 }), rowGroupInfo: RowGroupInfo.maxGroups(3) };
await small.writeParquet("s3://bucket/small.parquet", s3());

beforeEach(() => Object.assign(proxy, { requests: [], mostAtOnce: 0, intercept: () => false }));

test("a large file goes up in parts, and comes back in ranges", async () => {
  const path = "s3://bucket/large.parquet";
  await large.writeParquet(path, { ...IN_PARTS, ...s3({ writePartSize: 5 << 20, numConcurrentWriteParts: 1 }) });
  expect(sent("PUT", /partNumber/).map(({ headers }) => Number(headers["content-length"]) === 5 << 20)).toEqual([
    true,
    true,
    false,
  ]);
  expect(proxy.mostAtOnce).toBe(1);

  const rangeSizes = () =>
    sent("GET", /large.parquet\?/)
      .map(({ headers }) => headers.range.match(/\d+/g))
      .map(([first, last]) => last - first + 1);
  await db.readParquet(path, s3()).dropColumns("X").toArrow();
  expect(rangeSizes().reduce((sum, size) => sum + size)).toBeLessThan(20_000);

  proxy.mostAtOnce = 0;
  const back = await db.readParquet(path, s3({ fragmentSize: 1 << 20, maxConcurrentRequests: 2 })).toArrow();
  expect(
    Buffer.from(back.getChild("X").toArray().buffer).equals(
      Buffer.from((await large.toArrow()).getChild("X").toArray().buffer),
    ),
  ).toBe(true);
  expect([Math.max(...rangeSizes()), proxy.mostAtOnce]).toEqual([1 << 20, 2]);

  proxy.mostAtOnce = 0;
  await db
    .readParquet(path, s3({ fragmentSize: 1 << 20, readAheadCount: 0 }))
    .dropColumns("B")
    .head(1)
    .toArrow();
  expect(proxy.mostAtOnce).toBe(1);
});

test("a partitioned table keeps its keys, its summary and its indexes, and can be deleted", async () => {
  const path = "s3://bucket/keyed";
  const options = { ...s3(), partitionBy: "K", baseName: "f" };
  await small.head(2).writePartitioned(path, { ...options, generateMetadataFiles: true, indexColumns: "N" });
  expect(
    sent("PUT")
      .slice(-2)
      .map(({ url }) => url.includes("_metadata")),
  ).toEqual([true, true]);
  await small.tail(4).writePartitioned(`${path}/`, options);
  expect((await keysUnder("keyed/")).filter((key) => key.endsWith(".index"))).toHaveLength(1);
  expect(await db.readParquet(path, s3()).sort("N").toObjects()).toEqual(await small.toObjects());
  await small.writeParquet(`${path}-other.parquet`, s3());
  await db.deleteParquet(path, s3());
  expect(await keysUnder("keyed")).toEqual(["keyed-other.parquet"]);
});

test("a listing goes past 1,000 keys", async () => {
  const keys = Int32Array.from({ length: 1005 }, (_, at) => at);
  await db.newTable({ K: keys, N: keys }).writePartitioned("s3://bucket/many", { ...s3(), partitionBy: "K" });
  expect(await db.readParquet("s3://bucket/many", s3()).size()).toBe(1005);
});

test("a saved table fails by name when its object changes", async () => {
  const path = "s3://bucket/changing.parquet";
  await small.writeParquet(path, s3());
  const saved = await db.readParquet(path, s3()).save("saved");
  await small.reverse().writeParquet(path, s3());
  await expect(saved.toArrow()).rejects.toThrow(/changing.parquet" has changed/);
});

describe("failures", () => {
  test("errors, dropped connections and broken bodies are retried", async () => {
    const faults = [
      (response) => answer(response, 503, "SlowDown"),
      (response) => response.destroy(),
      (response) => response.writeHead(206, { "content-length": 99 }).write("PAR", () => response.destroy()) || true,
    ];
    proxy.intercept = (request, response) => request.method === "GET" && faults.shift()?.(response);
    expect(await db.readParquet("s3://bucket/small.parquet", s3()).size()).toBe(5);
    expect(faults).toEqual([]);
  });

  test("a silent endpoint runs into the timeouts", async () => {
    proxy.intercept = (request) => request.method !== "HEAD" && request.headers.range !== undefined;
    await expect(db.readParquet("s3://bucket/small.parquet", s3({ readTimeout: 300 })).size()).rejects.toMatchObject({
      code: "DEADLINE_EXCEEDED",
    });
    proxy.intercept = (request) => request.method === "PUT";
    await expect(small.writeParquet("s3://bucket/slow.parquet", s3({ writeTimeout: 50 }))).rejects.toMatchObject({
      code: "DEADLINE_EXCEEDED",
    });
  });

  test("a failed or cancelled batch leaves the old object, no new one and no unfinished upload", async () => {
    const paths = ["s3://bucket/batch/a.parquet", "s3://bucket/batch/b.parquet"];
    await large.head(1).writeParquet(paths[0], s3());
    const stop = new AbortController();
    for (const [code, fail] of [
      ["UNAVAILABLE", (response) => answer(response, 500, "InternalError")],
      ["CANCELLED", () => stop.abort() ?? true],
    ]) {
      proxy.intercept = (request, response) => request.url.includes("partNumber=2") && fail(response);
      await expect(
        db.batchWrite([large.head(2), large], paths, { ...IN_PARTS, signal: stop.signal }),
      ).rejects.toMatchObject({ code });
      await expect.poll(() => moto("bucket?uploads"), { timeout: 10_000 }).not.toContain("<Upload>");
      expect(await keysUnder("batch/")).toEqual(["batch/a.parquet"]);
      expect(await db.readParquet(paths[0], s3()).size()).toBe(1);
    }
  });

  test("what is missing is named", async () => {
    await expect(db.readParquet("s3://bucket/none.parquet", s3()).size()).rejects.toThrow(
      /no file "s3:\/\/bucket\/none.parquet"/,
    );
    await expect(small.writeParquet("s3://nowhere/t.parquet", s3())).rejects.toThrow(/nowhere.*NoSuchBucket/);
  });
});

describe("credentials and hosts", () => {
  test("requests are signed with the client's key for its region, or not at all", async () => {
    await small.writeParquet("s3://bucket/signed.parquet", s3({ regionName: "eu-west-2" }));
    expect(sent("PUT")[0].headers.authorization).toMatch(/Credential=CLIENTKEY\/\d+\/eu-west-2\//);
    proxy.requests = [];
    await small.writeParquet("s3://bucket/unsigned.parquet", {
      specialInstructions: { ...ENDPOINT, anonymousAccess: true },
    });
    expect(new Set(proxy.requests.map(({ headers }) => headers.authorization))).toEqual(new Set([undefined]));
  });

  test.each([
    ["an endpoint without credentials", ENDPOINT, /own credentials are never sent/],
    ["a host that is not allowed", { ...CREDENTIALS, endpointOverride: `http://${unlisted.host}` }, /--allow-host/],
    ["the server's endpoint, if that is not allowed", CREDENTIALS, /--allow-host/],
    ["half a key", { ...ENDPOINT, accessKeyId: "CLIENTKEY" }, /together/],
    ["a key with anonymous access", { ...ENDPOINT, ...CREDENTIALS, anonymousAccess: true }, /one or the other/],
    [
      "a password in the endpoint",
      { ...CREDENTIALS, endpointOverride: `http://me:client-secret@${proxy.host}` },
      /not a plain/,
    ],
    ["a region that is no name", { ...ENDPOINT, ...CREDENTIALS, regionName: "a/b" }, /region/],
    ["a small part", { ...ENDPOINT, ...CREDENTIALS, writePartSize: 1000 }, /part size/],
  ])("%s is refused before any request", async (_, specialInstructions, message) => {
    await expect(db.readParquet("s3://bucket/small.parquet", { specialInstructions }).size()).rejects.toThrow(message);
    await expect(small.writeParquet("s3://bucket/t.parquet", { specialInstructions })).rejects.toThrow(message);
    expect([proxy.requests, unlisted.requests]).toEqual([[], []]);
  });

  test("a redirect is not followed", async () => {
    proxy.intercept = (request, response) =>
      response.writeHead(307, { location: `http://${unlisted.host}${request.url}` }).end();
    await expect(db.readParquet("s3://bucket/small.parquet", s3()).size()).rejects.toThrow(/307/);
    expect(unlisted.requests).toEqual([]);
  });

  test("no secret reaches an error, an explanation or the log", async () => {
    const explanation = await db.readParquet("s3://bucket/small.parquet", s3()).explain();
    proxy.intercept = (request, response) => answer(response, 403, "AccessDenied", JSON.stringify(request.headers));
    const error = await small.writeParquet("s3://bucket/t.parquet", s3()).catch((caught) => caught);
    expect(error).toMatchObject({ code: "PERMISSION_DENIED", message: expect.stringContaining("AccessDenied") });
    await expect.poll(() => server.log()).toContain("AccessDenied");
    expect(error.message + explanation + server.log()).not.toMatch(
      /CLIENTKEY|client-secret|client-token|SERVERKEY|server-secret/,
    );
  });
});
