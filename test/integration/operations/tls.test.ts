import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { get } from "node:https";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { connect } from "transept";
import { afterAll, expect, test } from "vitest";
import { selfSigned } from "../../support/certificates.js";
import { CLIENT_ENV, testPython } from "../../support/python.js";
import { scratchDirectory } from "../../support/scratch.js";
import { CLI, startServer } from "../../support/servers.js";

const scratch = scratchDirectory();
const [first, second] = [selfSigned(scratch.path, "first"), selfSigned(scratch.path, "second")];
const env = {
  TRANSEPT_TLS_CERT: scratch.file(readFileSync(first.cert), "served.crt"),
  TRANSEPT_TLS_KEY: scratch.file(readFileSync(first.key), "served.key"),
  TRANSEPT_TABLE: `numbers=${scratch.file("X\n1\n2\n3\n")}`,
};
let server = await startServer([], env);
afterAll(() => server.stop());
const transept = (args: string[], more = {}) =>
  promisify(execFile)(process.execPath, [CLI, ...args], { env: { ...process.env, ...more } });

/** What each port answers to a client that trusts only this certificate. */
async function answers(tlsCa: string) {
  const grpc = await connect(server.url, { token: server.token, tlsCa }).then(
    (db) =>
      db
        .table("numbers")
        .size()
        .finally(() => db.close()),
    ({ code }) => code,
  );
  const http = await once(get(`${server.httpUrl}/healthz`, { ca: readFileSync(tlsCa), agent: false }), "response").then(
    ([response]) => text(response),
    () => "refused",
  );
  return [grpc, http];
}

test("both ports speak TLS, and nothing else", async () => {
  expect([server.url, server.httpUrl].map((url) => new URL(url).protocol)).toEqual(["grpc+tls:", "https:"]);
  expect(await answers(first.cert)).toEqual([3, "ok\n"]);
  expect(await answers(second.cert)).toEqual(["UNAVAILABLE", "refused"]);
  await expect(connect(server.url.replace("+tls", ""), { token: server.token })).rejects.toThrow(/agree on TLS/);
  await expect(fetch(server.httpUrl.replace("https", "http"))).rejects.toThrow();
  const trust = { TRANSEPT_TLS_CA: first.cert, TRANSEPT_TOKEN: server.token };
  expect((await transept(["agg", "numbers", "--server", server.url], trust)).stdout).toMatch(/^Count\s+3\s+$/);
});

test.each([
  [["--tls-cert", first.cert], 2, /go together/],
  [["--tls-cert", first.cert, "--tls-key", second.key], 1, /Cannot use the certificate.*mismatch/],
  [["--tls-cert", "absent.pem", "--tls-key", first.key], 1, /absent\.pem/],
])("bad TLS flags are refused: %#", async (flags, code, reason) => {
  const failure = { code, stderr: expect.stringMatching(reason) };
  await expect(transept(["serve", "--port", "0", ...flags])).rejects.toMatchObject(failure);
});

test("Python connects over TLS, waits for a server that is away, and says what a restart lost", async () => {
  const script = fileURLToPath(new URL("reconnect.py", import.meta.url));
  const args = [script, server.url, server.token, first.cert, second.cert];
  const python = spawn(await testPython(), args, { env: CLIENT_ENV });
  const [errors, exited] = [text(python.stderr), once(python, "exit")];
  await Promise.race([once(python.stdout, "data"), exited]);
  await server.stop();
  python.stdin.on("error", () => undefined).write("\n");
  await Promise.race([once(python.stdout, "data"), exited]);
  server = await startServer(["--port", new URL(server.url).port], env);
  python.stdin.end("\n");
  expect((await exited)[0], await errors).toBe(0);
});

test("a renewed certificate is taken up without a restart, and a broken one is not", async () => {
  writeFileSync(env.TRANSEPT_TLS_CERT, "half a file");
  await expect.poll(server.log, { timeout: 20_000 }).toContain("The earlier certificate stays in use");
  expect(await answers(first.cert)).toEqual([3, "ok\n"]);
  copyFileSync(second.cert, env.TRANSEPT_TLS_CERT);
  copyFileSync(second.key, env.TRANSEPT_TLS_KEY);
  await expect.poll(server.log, { timeout: 20_000 }).toContain("renewed the certificate");
  expect(await answers(second.cert)).toEqual([3, "ok\n"]);
});
