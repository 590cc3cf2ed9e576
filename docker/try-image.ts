/** Checks a working container of the image, as an operator would. test-image.sh runs it. */
import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { get } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { agg, connect } from "transept";
import { selfSigned } from "../test/support/certificates.js";

const [container] = process.argv.slice(2);
const USER = 1000;
const { config } = JSON.parse(execFileSync("buildah", ["inspect", container], { encoding: "utf8" })).Docker;
assert.deepEqual(Object.keys(config.Volumes), ["/data"]);

const secrets = mkdtempSync(join(tmpdir(), "transept-image-"));
process.on("exit", () => rmSync(secrets, { recursive: true }));
chmodSync(secrets, 0o755);
const { cert, key } = selfSigned(secrets, "server");
chmodSync(key, 0o644);

const inContainer = (env: Record<string, string>, command: string[]) => [
  "run",
  `--volume=${secrets}:/secrets:ro`,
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
run(["sh", "-c", "printf '%s\\n' Region,Year,Price N,last,1 S,last,2 N,next,4 N,next,8 >/data/sales.csv"]);
const transposed = run([
  ...config.Entrypoint,
  ..."transpose sales.csv --rows Region --cols Year --agg sum:Price".split(" "),
]);
assert.match(transposed.stdout, /^Region,last,next\s+N,1,12\s+S,2,\s+$/, transposed.stderr);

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
assert.equal(run(["stat", "--format=%u", "/data/wide.parquet"]).stdout, `${USER}\n`);
await db.close();

async function page(path: string): Promise<string> {
  const options = { ca: readFileSync(cert), headers: { authorization: `Bearer ${token}` } };
  const [response] = await once(get(`${httpUrl}${path}`, options), "response");
  assert.equal(response.statusCode, 200);
  return text(response);
}
assert.match(await page("/"), /console\.js/);
await page("/console.js");
assert.match(await page("/metrics"), /^transept_pool_workers [1-9]/m);

const health = () => run(config.Healthcheck.Test.slice(1), { TRANSEPT_HTTP_PORT: new URL(httpUrl).port }).status;
assert.equal(health(), 0);
process.kill(pid, "SIGTERM");
assert.deepEqual(await exited, [0, null]);
assert.equal(health(), 1);
console.log("The image works.");
