/** gRPC with no client library in the way, for calls that a well-behaved client would not make. */
import { once } from "node:events";
import { connect } from "node:http2";
import { buffer } from "node:stream/consumers";
import { create, type DescMethod, fromBinary, toBinary } from "@bufbuild/protobuf";
import { status } from "@grpc/grpc-js";

/** What comes before a message of this length. */
export function messagePrefix(length: number): Buffer {
  const prefix = Buffer.alloc(5);
  prefix.writeUInt32BE(length, 1);
  return prefix;
}

export function grpcCalls({ url, token }: { url: string; token?: string }) {
  const connection = connect(url.replace("grpc:", "http:"), { maxSessionMemory: 1000 }).on("error", () => undefined);

  /** Starts a call. Nothing of the answer is read until `outcome`. */
  function begin(method: DescMethod, headers = {}) {
    const stream = connection.request({
      ":method": "POST",
      ":path": `/${method.parent.typeName}/${method.name}`,
      "content-type": "application/grpc",
      ...(token && { authorization: `Bearer ${token}` }),
      ...headers,
    });
    const answer = {};
    for (const event of ["response", "trailers"]) stream.on(event, (more) => Object.assign(answer, more));
    stream.on("error", () => undefined);
    return {
      stream,
      /** Takes a message, or its bytes. */
      send(message): Promise<unknown> {
        const bytes = message instanceof Uint8Array ? message : toBinary(method.input, create(method.input, message));
        return new Promise((sent) => stream.write(Buffer.concat([messagePrefix(bytes.length), bytes]), sent));
      },
      started: () => once(stream, "readable"),
      async outcome() {
        const outputs = [];
        for (let rest = await buffer(stream.iterator({ destroyOnReturn: false })); rest.length > 0; ) {
          const end = 5 + rest.readUInt32BE(1);
          outputs.push(fromBinary(method.output, rest.subarray(5, end)));
          rest = rest.subarray(end);
        }
        // HTTP/2 drops a connection that resets streams by the thousand.
        if (!stream.writableEnded) stream.close();
        const code = status[answer["grpc-status"]] ?? "no status";
        return { code, message: decodeURIComponent(answer["grpc-message"] ?? ""), outputs };
      },
    };
  }

  function call(method: DescMethod, messages: unknown = {}, headers = {}) {
    const { stream, send, outcome } = begin(method, headers);
    for (const message of [messages].flat()) void send(message);
    stream.end();
    return outcome();
  }

  return { begin, call, close: () => connection.destroy() };
}
