import { once } from "node:events";
import type { DescMessage, DescMethod, Message } from "@bufbuild/protobuf";
import {
  Metadata,
  Server,
  type ServerDuplexStream,
  type ServerOptions,
  type StatusObject,
  status,
} from "@grpc/grpc-js";
import { invalid, TranseptError } from "../../errors/transept-error.js";
import { FlightDataSchema, FlightService, ResultSchema } from "../../proto/gen/arrow/flight/protocol/flight_pb.js";
import { serializeInParts } from "../../proto/serialize.js";
import { GRPC_CHANNEL_OPTIONS, REPEAT_HEADER } from "../../proto/wire.js";
import { dispatch, type ServerState } from "./dispatcher.js";
import { serializeFlightData, serializeResult } from "./flight/flight-data.js";
import { rewordSizeRefusal, sendWithoutCopying, widenReceiveWindow } from "./grpc-tuning.js";
import { fromProtobuf, messageTooLarge } from "./request-size.js";
import { type Route, takesStream } from "./route.js";

/** A status travels in a header, and clients drop the whole of one that passes 8 KB once it is escaped. */
const MOST_STATUS_BYTES = 2400;
/** An idle client of gRPC's C core looks for pings only every five seconds. */
const LEAST_PING_WAIT_MILLIS = 10_000;

/** Requests stay bytes until the token has been checked. */
type GrpcCall = ServerDuplexStream<Buffer, Message>;

function decode(schema: DescMessage, bytes: Buffer): Message {
  try {
    return fromProtobuf(schema, bytes);
  } catch (caught) {
    if (caught instanceof TranseptError) throw caught;
    throw invalid(
      `The request is not a valid ${schema.typeName} message (${TranseptError.from(caught).message}). Check it against the .proto files.`,
    );
  }
}

async function* decodeEach(schema: DescMessage, call: GrpcCall, signal: AbortSignal): AsyncGenerator<Message> {
  try {
    // Leaving the loop must not destroy the stream, which still has to carry the status.
    for await (const bytes of call.iterator({ destroyOnReturn: false })) yield decode(schema, bytes);
  } finally {
    // A cancelled stream also ends, and must not be taken for a whole one.
    signal.throwIfAborted();
  }
}

function noRequest(schema: DescMessage): TranseptError {
  return invalid(`The call has no request. Send one ${schema.typeName}.`);
}

function decodeOne(schema: DescMessage, call: GrpcCall, signal: AbortSignal): Promise<Message> {
  return new Promise<Buffer>((resolve, reject) => {
    const refuse = (): void => reject(noRequest(schema));
    call.once("data", (bytes) => {
      // Making an error, even one that is ignored, is a twentieth of a small call.
      call.off("end", refuse);
      resolve(bytes);
    });
    call.once("end", refuse);
    call.once("cancelled", () => reject(signal.reason));
  }).then((bytes) => decode(schema, bytes));
}

function toStatus(caught: unknown, { parent }: DescMethod): Partial<StatusObject> {
  const { code, message } = TranseptError.from(caught);
  // Flight's clients have fewer kinds of error than gRPC has codes, so there the text carries the code too.
  const bytes = Buffer.from(parent === FlightService ? `${code}: ${message}` : message);
  return {
    code: status[code],
    details: bytes.length > MOST_STATUS_BYTES ? `${bytes.subarray(0, MOST_STATUS_BYTES)}…` : bytes.toString(),
  };
}

/** Flight's handshake has the token as the password of a basic header, which from here on is a bearer one. */
function acceptBasic(metadata: Metadata): void {
  const encoded = /^Basic +(.*)$/i.exec(metadata.get("authorization")[0]?.toString() ?? "")?.[1];
  if (encoded === undefined) return;
  const password = Buffer.from(encoded, "base64")
    .toString()
    .replace(/^[^:]*:/, "");
  // No other text can be a header, and so none can be the token.
  if (/^[ -~]+$/.test(password)) metadata.set("authorization", `Bearer ${password}`);
  else metadata.remove("authorization");
}

function confirmBearer(call: GrpcCall): void {
  const answer = new Metadata();
  answer.set("authorization", call.metadata.get("authorization")[0] ?? "Bearer none");
  call.sendMetadata(answer);
}

/** Serves each request of a unary call that stays open as a call of its own. */
async function serveRepeatedly(
  { input }: DescMethod,
  call: GrpcCall,
  signal: AbortSignal,
  serve: (input: () => unknown) => Promise<void>,
): Promise<void> {
  const requests = decodeEach(input, call, signal);
  // The first is read only once the token has been checked.
  await serve(async () => {
    const first = await requests.next();
    if (first.done) throw noRequest(input);
    const agreement = new Metadata();
    agreement.set(REPEAT_HEADER, "1");
    call.sendMetadata(agreement);
    return first.value;
  });
  for await (const request of requests) await serve(() => request);
}

function serializerOf({ output }: DescMethod): (message: Message) => Uint8Array[] {
  if (output === ResultSchema) return serializeResult;
  return output === FlightDataSchema ? serializeFlightData : (message) => serializeInParts(output, message);
}

async function serveCall(route: Route, state: ServerState, call: GrpcCall): Promise<void> {
  const { method } = route;
  const cancellation = new AbortController();
  const { signal } = cancellation;
  const cancel = (): void =>
    cancellation.abort(new TranseptError("CANCELLED", "The call was cancelled, or passed its deadline."));
  call.once("cancelled", cancel);
  const header = (name: string): string | undefined => call.metadata.get(name)[0]?.toString();
  const isHandshake = method === FlightService.method.handshake;
  const serve = async (input: () => unknown): Promise<void> => {
    for await (const message of dispatch(route, { input, header, signal }, state)) {
      if (isHandshake) confirmBearer(call);
      if (!call.write(message)) await once(call, "drain", { signal });
    }
  };
  try {
    sendWithoutCopying(call, serializerOf(method));
    rewordSizeRefusal(call, () => toStatus(messageTooLarge(state.limits.maxMessageSize), method));
    if (isHandshake) acceptBasic(call.metadata);
    if (method.methodKind === "unary" && header(REPEAT_HEADER) !== undefined)
      await serveRepeatedly(method, call, signal, serve);
    else await serve(() => (takesStream(method) ? decodeEach : decodeOne)(method.input, call, signal));
    call.end();
  } catch (caught) {
    call.emit("error", toStatus(caught, method));
  } finally {
    call.off("cancelled", cancel);
  }
}

/** A client whose machine or network has gone closes nothing, and its calls may have no session whose lease lapses. */
function pingOptions(leaseMillis: number): ServerOptions {
  if (leaseMillis === 0) return {};
  return {
    "grpc.keepalive_time_ms": leaseMillis,
    "grpc.keepalive_timeout_ms": Math.max(leaseMillis, LEAST_PING_WAIT_MILLIS),
  };
}

export function createGrpcServer(routes: readonly Route[], state: ServerState): Server {
  const server = new Server({
    ...GRPC_CHANNEL_OPTIONS,
    ...pingOptions(state.sessions.leaseMillis),
    "grpc.max_receive_message_length": state.limits.maxMessageSize,
  });
  widenReceiveWindow(server);
  for (const route of routes) {
    const { parent, name } = route.method;
    const serialize = (message: Message): Buffer => Buffer.concat(serializerOf(route.method)(message));
    const handler = (call: GrpcCall): void => void serveCall(route, state, call);
    // The wire is the same for every kind of method, and only with this kind does grpc-js let us see the headers,
    // and so refuse a stranger, before it has buffered a request of any size.
    server.register(`/${parent.typeName}/${name}`, handler, serialize, (bytes) => bytes, "bidi");
  }
  return server;
}
