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

function call(headers = {}, path = "/transept.v1.TableService/Count") {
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

test("a unary call that asks to stay open answers each request, until one fails", async () => {
  const headers = { authorization: `Bearer ${server.token}`, "transept-repeat": "1" };
  const request = call(headers, "/transept.v1.SessionService/OpenSession");
  const response = once(request, "response");
  const answers = new Set();
  for (let turn = 0; turn < 3; turn++) {
    request.write(new Uint8Array(5));
    answers.add((await once(request, "data")).toString());
  }
  expect(answers.size).toBe(3);
  expect((await response)[0]["transept-repeat"]).toBe("1");
  request.write(Uint8Array.of(0, 0, 0, 0, 1, 0xff));
  expect((await once(request, "trailers"))[0]["grpc-status"]).toBe("3");
});

test("a stranger cannot keep a call open", async () => {
  expect((await once(call({ "transept-repeat": "1" }), "response"))[0]["grpc-status"]).toBe("16");
});

test("no two methods share a name, since that is their name as Flight actions", () => {
  const names = ROUTES.map(({ method }) => method.name);
  expect(names).toEqual([...new Set(names)]);
});
