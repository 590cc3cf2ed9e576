/** Things that bulk transfers need and grpc-js has no option for. They lean on its insides, and tests watch them. */
import type { Http2Server, ServerHttp2Stream } from "node:http2";
import { Metadata, type Server, type StatusObject } from "@grpc/grpc-js";
import { GRPC_CHANNEL_OPTIONS } from "../../proto/wire.js";

const WINDOW_BYTES = GRPC_CHANNEL_OPTIONS["grpc-node.flow_control_window"];
const FRAME_BYTES = 1 << 20;
const LEAST_WRITE_BYTES = 16 << 10;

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

/** What grpc-js keeps behind each call. */
interface InnerCall<Message> {
  readonly stream: ServerHttp2Stream;
  readonly decoder: { maxReadMessageLength: number };
  maxReceiveMessageSize: number;
  sendMetadata(metadata: Metadata): void;
  sendMessage(message: Message, sent: () => void): void;
  sendStatus(status: Partial<StatusObject>): void;
}

/** grpc-js refuses a large message by itself, in words that name neither our limit nor a way out. */
export function rewordSizeRefusal(call: object, reworded: () => Partial<StatusObject>): void {
  const inner = (call as { call: InnerCall<unknown> }).call;
  const send = inner.sendStatus.bind(inner);
  inner.sendStatus = (status) => send(/^Received message .*larger/.test(status.details ?? "") ? reworded() : status);
}

/** The same bytes, with each run of small parts joined. */
function inFewWrites(parts: readonly Uint8Array[]): Uint8Array[] {
  const writes: Uint8Array[] = [];
  let small: Uint8Array[] = [];
  for (const part of parts) {
    // Node reports an empty write as done at once, and lets go of the buffers before it while they are still being sent.
    if (part.length === 0) continue;
    if (part.length < LEAST_WRITE_BYTES) {
      small.push(part);
      continue;
    }
    if (small.length > 0) writes.push(Buffer.concat(small));
    writes.push(part);
    small = [];
  }
  return small.length > 0 ? [...writes, Buffer.concat(small)] : writes;
}

/** Has a call write its messages' parts straight to the socket, where grpc-js would copy them into a new buffer. */
export function sendWithoutCopying<Message>(call: object, serialize: (message: Message) => Uint8Array[]): void {
  const inner = (call as { call: InnerCall<Message> }).call;
  const { stream } = inner;
  inner.sendMessage = (message, sent) => {
    if (stream.destroyed || stream.closed) return;
    const parts = serialize(message);
    const prefix = Buffer.alloc(5);
    prefix.writeUInt32BE(
      parts.reduce((sum, part) => sum + part.length, 0),
      1,
    );
    const writes = inFewWrites([prefix, ...parts]);
    // It does nothing once the headers have gone.
    inner.sendMetadata(new Metadata());
    stream.cork();
    for (const bytes of writes.slice(0, -1)) stream.write(bytes);
    // A failure closes the stream, which cancels the call.
    stream.write(writes[writes.length - 1], (failure) => failure || sent());
    stream.uncork();
  };
}

/** Lowers the limit on a request's size for one call, as it arrives and once it is decompressed. */
export function limitRequestBytes(call: object, most: number): void {
  const inner = (call as { call: InnerCall<unknown> }).call;
  inner.decoder.maxReadMessageLength = most;
  inner.maxReceiveMessageSize = most;
}
