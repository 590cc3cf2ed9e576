/** Two things that bulk transfers need and grpc-js has no option for. Both lean on its insides, and tests watch them. */
import type { Http2Server } from "node:http2";
import type { Server } from "@grpc/grpc-js";
import { GRPC_CHANNEL_OPTIONS } from "../../proto/wire.js";
import { setBytes } from "../../workers/columns/memory.js";

const WINDOW_BYTES = GRPC_CHANNEL_OPTIONS["grpc-node.flow_control_window"];
const FRAME_BYTES = 1 << 20;

/** grpc-js heeds the window option only in clients, which leaves an upload with 64 KB in flight. */
export function widenReceiveWindow(server: Server): void {
  const insides = server as unknown as { createHttp2Server(credentials: unknown): Http2Server };
  const create = insides.createHttp2Server.bind(server);
  insides.createHttp2Server = (credentials) => {
    const http2 = create(credentials);
    http2.updateSettings({ initialWindowSize: WINDOW_BYTES, maxFrameSize: FRAME_BYTES });
    return http2.on("session", (session) => session.setLocalWindowSize(WINDOW_BYTES));
  };
}

/** A serialized message in parts. All that grpc-js does with one is copy it after a prefix, so it need not be joined. */
export function unjoinedBuffer(parts: readonly Uint8Array[]): Buffer {
  const unjoined: Pick<Buffer, "byteLength" | "copy"> = {
    byteLength: parts.reduce((sum, part) => sum + part.length, 0),
    copy(target, start = 0) {
      let at = start;
      for (const part of parts) {
        setBytes(target, part, at);
        at += part.length;
      }
      return at - start;
    },
  };
  return unjoined as Buffer;
}
