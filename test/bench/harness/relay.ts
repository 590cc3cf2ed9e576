import { once } from "node:events";
import { connect, createServer } from "node:net";
import { pipeline } from "node:stream";

/** A way to a server on loopback that can be cut, as if the client's process had been killed. */
export async function startRelay(url: string) {
  const sockets = [];
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: Number(new URL(url).port), host: "127.0.0.1", noDelay: true });
    sockets.push(near, far);
    pipeline(near, far, near, () => undefined);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  return {
    url: `grpc://127.0.0.1:${relay.address().port}`,
    cut() {
      relay.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
