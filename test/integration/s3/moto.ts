/** S3 on loopback: moto, behind a proxy that records requests and can break them. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, request as forward, type IncomingMessage, type ServerResponse } from "node:http";
import { createInterface } from "node:readline";
import { afterAll } from "vitest";
import { testPython } from "../../support/python.js";

const SERVE = `
import logging, sys
from moto.server import ThreadedMotoServer
logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
sys.stdin.read()`;

/** The port of a moto that lasts as long as the test file. */
export async function startMoto(): Promise<number> {
  const python = await testPython(new URL("requirements.txt", import.meta.url));
  const env = { ...process.env, AWS_EC2_METADATA_DISABLED: "true", MOTO_PRETTIFY_RESPONSES: "" };
  const moto = spawn(python, ["-c", SERVE], { env, stdio: ["pipe", "pipe", "inherit"] });
  afterAll(() => void moto.kill());
  const [port] = await once(createInterface(moto.stdout), "line");
  return Number(port);
}

export async function startProxy(port: number) {
  const proxy = {
    host: "",
    requests: [] as IncomingMessage[],
    mostAtOnce: 0,
    /** It gives true if it has dealt with the request itself. */
    intercept: (_request: IncomingMessage, _response: ServerResponse): unknown => false,
  };
  let underWay = 0;
  const server = createServer((request, response) => {
    proxy.requests.push(request);
    proxy.mostAtOnce = Math.max(proxy.mostAtOnce, ++underWay);
    response.once("close", () => underWay--);
    if (proxy.intercept(request, response)) return;
    const { method, url: path, headers } = request;
    const onward = forward({ host: "127.0.0.1", port, method, path, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(onward.on("error", () => response.destroy()));
    request.once("error", () => onward.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  proxy.host = `127.0.0.1:${server.address().port}`;
  afterAll(() => server.close().closeAllConnections());
  return proxy;
}
