import { once } from "node:events";
import { connect, createServer } from "node:net";
import { Transform } from "node:stream";
import { onTestFinished } from "vitest";
import { ports } from "./world.js";

/** For one test, listens where the broker's detour listener says that it is, and passes connections on to it. */
export async function startRelay(alter = (bytes) => bytes) {
  const relay = { open: new Set(), accepted: 0, config: { "bootstrap.servers": `127.0.0.1:${ports.advertised}` } };
  const server = createServer((client) => {
    relay.accepted++;
    relay.open.add(client);
    const upstream = connect(ports.detour, "127.0.0.1");
    const passing = new Transform({
      transform(bytes, _, done) {
        done(null, alter(bytes));
      },
    });
    client.pipe(upstream).pipe(passing).pipe(client);
    for (const socket of [client, upstream])
      socket
        .on("error", () => undefined)
        .on("close", () => {
          relay.open.delete(client.destroy());
          upstream.destroy();
        });
  }).listen(ports.advertised, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(async () => {
    for (const socket of relay.open) socket.destroy();
    await once(server.close(), "close");
  });
  return relay;
}
