import { type DescMessage, type DescMethod, fromBinary, type Message, type MessageShape } from "@bufbuild/protobuf";
import { Metadata, type ServiceError, status } from "@grpc/grpc-js";
import { type ErrorCode, TranseptError } from "../../errors/transept-error.js";
import { FunctionService } from "../../proto/gen/transept/v1/functions_pb.js";
import { serializeInParts } from "../../proto/serialize.js";
import { abortError, type Transport } from "../transport.js";
import { OWN_CONNECTION, unrefCall } from "./background-call.js";
import { freeBuffer } from "./free-buffer.js";
import { awaitChannel, clientOpener } from "./grpc-channel.js";

function pathOf({ parent, name }: DescMethod): string {
  return `/${parent.typeName}/${name}`;
}

function encode(schema: DescMessage, message: Message): Buffer {
  return Buffer.concat(serializeInParts(schema, message));
}

function decoder<Schema extends DescMessage>(schema: Schema): (bytes: Buffer) => MessageShape<Schema> {
  return (bytes) => fromBinary(schema, bytes);
}

function toMetadata(headers: Readonly<Record<string, string>>): Metadata {
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
  return metadata;
}

function toError({ code, details }: ServiceError, url: string, signal: AbortSignal | undefined): TranseptError {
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
  return {
    awaitServer: stopServer ? undefined : (signal) => awaitChannel(client, signal),

    unary: (method, input, { headers, signal }) =>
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
      }),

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
      client.close();
      await stopServer?.();
    },
  };
}
