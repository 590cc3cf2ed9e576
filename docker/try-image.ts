/** Checks a working container of the image, as an operator would. test-image.sh runs it. */
import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, chownSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { get } from "node:https";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { agg, connect } from "transept";
import { selfSigned } from "../test/support/certificates.js";

const [container] = process.argv.slice(2);
const [USER, MEMORY_LIMIT] = [1000, 2 ** 30];
const { config } = JSON.parse(execFileSync("buildah", ["inspect", container], { encoding: "utf8" })).Docker;
assert.deepEqual(Object.keys(config.Volumes), ["/data"]);

const work = mkdtempSync(join(tmpdir(), "transept-image-"));
process.on("exit", () => rmSync(work, { recursive: true }));
const [data, secrets, limits] = ["data", "secrets", "limits"].map((name) => join(work, name));
for (const folder of [data, secrets]) mkdirSync(folder);
chownSync(data, USER, USER);
writeFileSync(join(data, "sales.csv"), "Region,Year,Price\nN,last,1\nS,last,2\nN,this,4\nN,this,8\n");
const { cert, key } = selfSigned(secrets, "server");
chmodSync(key, 0o644);

// A chroot has no control groups of its own, so it is shown the files that an engine would: 1 GiB and one core.
const LIMIT_FILES = {
  "memory.max": MEMORY_LIMIT,
  "memory.high": "max",
  "cpu.max": "100000 100000",
  "memory/memory.limit_in_bytes": MEMORY_LIMIT,
  "memory/memory.soft_limit_in_bytes": MEMORY_LIMIT,
};
const ownGroup = /^0::(.*)$/m.exec(readFileSync("/proc/self/cgroup", "utf8"))?.[1] ?? "/";
for (const [name, value] of Object.entries(LIMIT_FILES)) {
  const path = join(limits, ownGroup, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `${value}\n`);
}

const volumes = [`${data}:/data`, `${secrets}:/secrets:ro`, `${limits}:/sys/fs/cgroup:ro`];
const inContainer = (env: Record<string, string>, command: string[]) => [
  "run",
  ...volumes.flatMap((volume) => ["--volume", volume]),
  ...Object.entries(env).flatMap((entry) => ["--env", entry.join("=")]),
  container,
  "--",
  ...command,
];
const run = (command: string[], env = {}) => spawnSync("buildah", inContainer(env, command), { encoding: "utf8" });

assert.equal(run(["id", "-u"]).stdout, `${USER}\n`);
assert.notEqual(run(["touch", "/opt/transept/dist/changed"]).status, 0);
const installed = run(["ls", "/opt/transept/node_modules"]).stdout.split("\n");
assert.deepEqual(
  ["piscina", "typescript", "vitest"].filter((name) => installed.includes(name)),
  ["piscina"],
);
const transposed = run([
  ...config.Entrypoint,
  ..."transpose sales.csv --rows Region --cols Year --agg sum:Price".split(" "),
]);
assert.match(transposed.stdout, /^Region,last,this\s+N,1,12\s+S,2,\s+$/, transposed.stderr);

// The chroot shares this machine's network, so the server keeps to loopback and to free ports.
const token = "image-token";
const settings = {
  TRANSEPT_HOST: "127.0.0.1",
  TRANSEPT_PORT: "0",
  TRANSEPT_TOKEN: token,
  TRANSEPT_TLS_CERT: "/secrets/server.crt",
  TRANSEPT_TLS_KEY: "/secrets/server.key",
};
const server = spawn("buildah", inContainer(settings, [...config.Entrypoint, ...config.Cmd]));
process.on("exit", () => server.kill());
const exited = once(server, "exit");
const lines = createInterface(server.stdout)[Symbol.asyncIterator]();
const log = createInterface(server.stderr)[Symbol.asyncIterator]();
const nextAddress = async () =>
  /\S+:\/\/[^/]+/.exec((await lines.next()).value)?.[0] ?? assert.fail((await log.next()).value);
const [url, httpUrl] = [await nextAddress(), await nextAddress()];

const db = await connect(url, { token, tlsCa: cert });
const { pid } = JSON.parse((await log.next()).value);
const wide = db.readCsv("sales.csv").keyedTranspose(agg.sum("Price"), "Region", "Year");
for (const compressionCodecName of ["SNAPPY", "LZ4_RAW", "ZSTD"] as const) {
  await wide.writeParquet("wide.parquet", { compressionCodecName });
  assert.deepEqual(await db.readParquet("wide.parquet").toObjects(), await wide.toObjects());
}
assert.equal(statSync(join(data, "wide.parquet")).uid, USER);
await db.close();

async function page(path: string): Promise<string> {
  const options = { ca: readFileSync(cert), headers: { authorization: `Bearer ${token}` } };
  const [response] = await once(get(`${httpUrl}${path}`, options), "response");
  assert.equal(response.statusCode, 200);
  return text(response);
}
assert.match(await page("/"), /console\.js/);
await page("/console.js");
const metrics = await page("/metrics");
assert.match(metrics, /^transept_pool_workers 1$/m);
assert.match(metrics, new RegExp(`^transept_memory_budget_bytes ${Math.floor(0.8 * MEMORY_LIMIT)}$`, "m"));

const health = () => run(config.Healthcheck.Test.slice(1), { TRANSEPT_HTTP_PORT: new URL(httpUrl).port }).status;
assert.equal(health(), 0);
process.kill(pid, "SIGTERM");
assert.deepEqual(await exited, [0, null]);
assert.equal(health(), 1);
console.log("The image works.");
