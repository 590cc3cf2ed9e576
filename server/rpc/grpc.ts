import { once } from "node:events";
import { type DescMessage, fromBinary, type Message, toBinary } from "@bufbuild/protobuf";
import {
  Server,
  type ServerDuplexStream,
  type ServerUnaryCall,
  type StatusObject,
  type sendUnaryData,
  status,
} from "@grpc/grpc-js";
import { invalid, TranseptError } from "../../errors/transept-error.js";
import { GRPC_CHANNEL_OPTIONS } from "../../proto/wire.js";
import { dispatch, type ServerState } from "./dispatcher.js";
import { givesStream, type Route, takesStream } from "./route.js";

/** A status travels in a header, and clients drop the whole of one that passes 8 KB once it is escaped. */
const MOST_STATUS_BYTES = 2400;

/** Which members exist depends on the kind of method. Requests stay bytes until the token has been checked. */
type GrpcCall = ServerUnaryCall<Buffer, Message> & ServerDuplexStream<Buffer, Message>;

const HANDLER_KINDS = {
  unary: "unary",
  server_streaming: "serverStream",
  client_streaming: "clientStream",
  bidi_streaming: "bidi",
};

function decode(schema: DescMessage, bytes: Buffer): Message {
  try {
    return fromBinary(schema, bytes);
  } catch (caught) {
    throw invalid(
      `The request is not a valid ${schema.typeName} message (${TranseptError.from(caught).message}). Check it against the .proto files.`,
    );
  }
}

async function* decodeEach(schema: DescMessage, call: GrpcCall, signal: AbortSignal): AsyncGenerator<Message> {
  // Leaving the loop must not destroy the stream, which still has to carry the status.
  for await (const bytes of call.iterator({ destroyOnReturn: false })) yield decode(schema, bytes);
  // A cancelled stream also ends, and must not be taken for a whole one.
  signal.throwIfAborted();
}

function toStatus(caught: unknown): Partial<StatusObject> {
  const { code, message } = TranseptError.from(caught);
  const bytes = Buffer.from(message);
  return {
    code: status[code],
    details: bytes.length > MOST_STATUS_BYTES ? `${bytes.subarray(0, MOST_STATUS_BYTES)}…` : bytes.toString(),
  };
}

async function serveCall(
  route: Route,
  state: ServerState,
  call: GrpcCall,
  respond?: sendUnaryData<Message>,
): Promise<void> {
  const { method } = route;
  const cancellation = new AbortController();
  const { signal } = cancellation;
  const cancel = (): void =>
    cancellation.abort(new TranseptError("CANCELLED", "The call was cancelled, or passed its deadline."));
  call.once("cancelled", cancel);
  const input = (): unknown =>
    takesStream(method) ? decodeEach(method.input, call, signal) : decode(method.input, call.request);
  const header = (name: string): string | undefined => call.metadata.get(name)[0]?.toString();
  try {
    for await (const message of dispatch(route, { input, header, signal }, state)) {
      if (!givesStream(method)) respond?.(null, message);
      else if (!call.write(message)) await once(call, "drain", { signal });
    }
    if (givesStream(method)) call.end();
  } catch (caught) {
    if (givesStream(method)) call.emit("error", toStatus(caught));
    else respond?.(toStatus(caught));
  } finally {
    call.off("cancelled", cancel);
  }
}

export function createGrpcServer(routes: readonly Route[], state: ServerState): Server {
  const server = new Server(GRPC_CHANNEL_OPTIONS);
  for (const route of routes) {
    const { parent, name, output, methodKind } = route.method;
    const serialize = (message: Message): Buffer => {
      const bytes = toBinary(output, message);
      return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    };
    const handler = (call: GrpcCall, respond?: sendUnaryData<Message>): void =>
      void serveCall(route, state, call, respond);
    server.register(
      `/${parent.typeName}/${name}`,
      handler as never,
      serialize,
      (bytes) => bytes,
      HANDLER_KINDS[methodKind],
    );
  }
  return server;
}
