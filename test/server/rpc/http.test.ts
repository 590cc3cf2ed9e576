import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { afterAll, expect, test } from "vitest";
import { ROUTES } from "../../../server/rpc/services/registry.js";
import { startServer } from "../../support/servers.js";

const server = await startServer();
afterAll(() => server.stop());

const { host, port } = new URL(server.httpUrl);
const OPEN_SESSION = "/transept.v1.SessionService/OpenSession";
const AUTHORIZED = { authorization: `Bearer ${server.token}` };

function begin(path, headers, method = "POST") {
  return request(server.httpUrl, { path, method, headers: { "content-type": "application/json", ...headers } });
}

async function post(path, headers, body = "{}") {
  const [response] = await once(begin(path, headers).end(body), "response");
  return { status: response.statusCode, headers: response.headers, ...JSON.parse(await text(response)) };
}

test("the printed address has the token", () => {
  expect(server.consoleUrl).toBe(`http://127.0.0.1:${port}/#token=test-token`);
});

test("a session opened over HTTP is known to later calls, and an error keeps its code", async () => {
  const { session } = await post(OPEN_SESSION, AUTHORIZED);
  const renew = (id) => post("/transept.v1.SessionService/KeepAlive", { ...AUTHORIZED, "transept-session": id });
  expect(await renew(session)).toMatchObject({ status: 200 });
  expect(await renew("other")).toMatchObject({
    code: "failed_precondition",
    message: expect.stringContaining("has ended"),
  });
});

test("every method needs the token", async () => {
  for (const { method } of ROUTES) {
    for (const headers of [{}, { authorization: "Bearer wrong" }]) {
      const answer = await post(`/${method.parent.typeName}/${method.name}`, headers);
      expect(answer, method.name).toMatchObject({ status: 401, code: "unauthenticated" });
    }
  }
});

test("a stranger is refused before its request has arrived", async () => {
  const unfinished = begin(OPEN_SESSION, { "content-length": 1e9 });
  unfinished.write("{");
  expect((await once(unfinished, "response"))[0].statusCode).toBe(401);
  unfinished.destroy();
});

test.each([
  [{ origin: `http://${host}` }, 200],
  [{ host: "localhost:8080", origin: "http://localhost:8080" }, 200],
  [{ host: `[::1]:${port}` }, 200],
  [{ origin: "http://other.test" }, 403],
  [{ origin: "http://127.0.0.1:1" }, 403],
  [{ origin: "null" }, 403],
  [{ host: `other.test:${port}`, origin: `http://other.test:${port}` }, 403],
  [{ host: "127.0.0.1.other.test" }, 403],
  [{ host: "other.test@localhost" }, 403],
])("a call with %j gets %i", async (headers, status) => {
  expect((await post(OPEN_SESSION, { ...AUTHORIZED, ...headers })).status).toBe(status);
});

test("no path leads to a file that is not the console's, and a refusal too has the policy", async () => {
  for (const path of ["/../package.json", "/%2e%2e/server/server.js", "//", "/console.js/"]) {
    const [response] = await once(begin(path, AUTHORIZED, "GET").end(), "response");
    expect(response.resume().statusCode).toBe(404);
    expect(response.headers["content-security-policy"]).toContain("default-src 'none'");
  }
});

test("a port that is taken names the flag", async () => {
  await expect(startServer(["--http-port", port])).rejects.toThrow("--http-port");
});
