import { type DescMessage, type DescMethod, fromBinary, type Message, type MessageShape } from "@bufbuild/protobuf";
import { Metadata, type ServiceError, status } from "@grpc/grpc-js";
import { type ErrorCode, TranseptError } from "../../errors/transept-error.js";
import { FunctionService } from "../../proto/gen/transept/v1/functions_pb.js";
import { LiveService } from "../../proto/gen/transept/v1/live_service_pb.js";
import { serializeInParts } from "../../proto/serialize.js";
import { REPEAT_HEADER } from "../../proto/wire.js";
import { abortError, type Transport } from "../transport.js";
import { OWN_CONNECTION, unrefCall } from "./background-call.js";
import { freeBuffer } from "./free-buffer.js";
import { awaitChannel, clientOpener } from "./grpc-channel.js";
import { type CallFailure, KeptCall } from "./kept-call.js";

/** The methods that a feed calls again and again. */
const REPEATED: readonly DescMethod[] = [LiveService.method.addRows, LiveService.method.deleteRows];

function pathOf({ parent, name }: DescMethod): string {
  return `/${parent.typeName}/${name}`;
}

function encode(schema: DescMessage, message: Message): Buffer {
  return Buffer.concat(serializeInParts(schema, message));
}

/** gRPC would report this failure in the same way. */
function encodeOrRefuse(schema: DescMessage, message: Message): Buffer {
  try {
    return encode(schema, message);
  } catch (caught) {
    throw TranseptError.from(caught);
  }
}

const asIs = (bytes: Buffer): Buffer => bytes;

function decoder<Schema extends DescMessage>(schema: Schema): (bytes: Buffer) => MessageShape<Schema> {
  return (bytes) => fromBinary(schema, bytes);
}

function toMetadata(headers: Readonly<Record<string, string>>): Metadata {
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
  return metadata;
}

function toError({ code, details }: CallFailure, url: string, signal: AbortSignal | undefined): TranseptError {
  if (signal?.aborted) return abortError(signal);
  // This is how grpc-js reports a stream that was cut from the other end, which nobody here cancelled.
  if (/^(Call cancelled|Received RST_STREAM with code [02]\b)/.test(details))
    return new TranseptError("UNAVAILABLE", `The connection to ${url} was lost during the call. (${details})`);
  // The server's own errors end in a full stop; gRPC's say too little by themselves.
  if (code === status.UNAVAILABLE && !/^[A-Z].*\.$/s.test(details)) {
    return new TranseptError(
      "UNAVAILABLE",
      `Cannot reach the server at ${url}. Check that it is running, and that both sides agree on TLS. (${details.trim()})`,
    );
  }
  return new TranseptError(code === status.UNKNOWN ? "INTERNAL" : (status[code] as ErrorCode), details);
}

interface GrpcOptions {
  readonly tlsCa?: string;
  /** Given for an embedded server, which never comes back. It runs after the channel has closed. */
  readonly stopServer?: () => Promise<void>;
}

/** Calls a server over gRPC. */
export function grpcTransport(url: string, { tlsCa, stopServer }: GrpcOptions = {}): Transport {
  const open = clientOpener(url, tlsCa);
  const client = open();
  const keptCalls = new Map<DescMethod, KeptCall>();
  let repeatsUnderWay = 0;

  function keptCall(method: DescMethod, headers: Readonly<Record<string, string>>): KeptCall {
    const kept = keptCalls.get(method);
    // On an open call a request would overtake one that is still starting its own.
    if (repeatsUnderWay === 0 && kept?.isReady && kept.headers === headers) return kept;
    kept?.end();
    const metadata = toMetadata({ ...headers, [REPEAT_HEADER]: "1" });
    const call = new KeptCall(client.makeBidiStreamRequest(pathOf(method), asIs, asIs, metadata), headers);
    keptCalls.set(method, call);
    return call;
  }

  const callRepeatedly: Transport["unary"] = async (method, input, { headers, signal }) => {
    const request = encodeOrRefuse(method.input, input);
    const asked = keptCall(method, headers).ask(request, signal);
    repeatsUnderWay++;
    const answer = await asked
      .catch((failure: CallFailure) => Promise.reject(toError(failure, url, signal)))
      .finally(() => repeatsUnderWay--);
    freeBuffer(request);
    return fromBinary(method.output, answer);
  };

  const callOnce: Transport["unary"] = (method, input, { headers, signal }) =>
    new Promise((resolve, reject) => {
      const cancel = (): void => call.cancel();
      let request: Buffer;
      // Inside the call, a message that cannot be encoded fails it like any other error.
      const serialize = (): Buffer => {
        request = encode(method.input, input);
        return request;
      };
      const call = client.makeUnaryRequest(
        pathOf(method),
        serialize,
        decoder(method.output),
        input,
        toMetadata(headers),
        (error, output) => {
          signal?.removeEventListener("abort", cancel);
          if (output === undefined) return reject(toError(error as ServiceError, url, signal));
          freeBuffer(request);
          resolve(output);
        },
      );
      signal?.addEventListener("abort", cancel);
    });

  return {
    awaitServer: stopServer ? undefined : (signal) => awaitChannel(client, signal),

    unary: (method, ...rest) => (REPEATED.includes(method) ? callRepeatedly : callOnce)(method, ...rest),

    async *stream(method, input, { headers, signal }) {
      // It lasts as long as the session, so it must not keep a script from ending.
      const background =
        pathOf(method) === pathOf(FunctionService.method.serveCalls) ? open(OWN_CONNECTION) : undefined;
      const call = (background ?? client).makeServerStreamRequest(
        pathOf(method),
        () => encode(method.input, input),
        decoder(method.output),
        input,
        toMetadata(headers),
      );
      const cancel = (): void => call.cancel();
      signal?.addEventListener("abort", cancel);
      // Cancelling raises an error on the stream after the loop has stopped listening.
      call.on("error", () => undefined);
      if (background !== undefined) call.once("metadata", () => unrefCall(call));
      try {
        yield* call;
      } catch (caught) {
        throw toError(caught as ServiceError, url, signal);
      } finally {
        signal?.removeEventListener("abort", cancel);
        cancel();
        background?.close();
      }
    },

    free: freeBuffer,

    async close() {
      for (const call of keptCalls.values()) call.end();
      client.close();
      await stopServer?.();
    },
  };
}
