import { once } from "node:events";
import { connect } from "node:http2";
import { afterAll, expect, test } from "vitest";
import { ROUTES } from "../../../server/rpc/services/registry.js";
import { startServer } from "../../support/servers.js";

const server = await startServer();
const session = connect(server.url.replace("grpc:", "http:"));
const [settings] = await once(session, "remoteSettings");
afterAll(() => {
  session.destroy();
  return server.stop();
});

function call(headers = {}) {
  const path = "/transept.v1.TableService/Count";
  return session.request({ ":method": "POST", ":path": path, "content-type": "application/grpc", ...headers });
}

test("an upload may have megabytes in flight", () => {
  expect(settings.initialWindowSize).toBe(16 << 20);
});

test("a stranger is refused before its request has arrived", async () => {
  const request = call();
  request.write(Uint8Array.of(0, 0x7f, 0, 0, 0));
  expect((await once(request, "response"))[0]["grpc-status"]).toBe("16");
});

test("a call without a request is invalid", async () => {
  const request = call({ authorization: `Bearer ${server.token}` }).end();
  expect((await once(request, "response"))[0]["grpc-status"]).toBe("3");
});

test("no two methods share a name, since that is their name as Flight actions", () => {
  const names = ROUTES.map(({ method }) => method.name);
  expect(names).toEqual([...new Set(names)]);
});
