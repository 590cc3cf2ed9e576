/** The client's calls handed straight to a server in the same process, with no socket and no gRPC. */
import type { DescMethod, Message } from "@bufbuild/protobuf";
import { Connection } from "../../client/connection.js";
import { Database } from "../../client/database.js";
import type { Transport, TransportOptions } from "../../client/transport.js";
import { dispatch, type ServerState } from "../rpc/dispatcher.js";
import type { Route } from "../rpc/route.js";
import { ROUTES } from "../rpc/services/registry.js";

function inProcessTransport(state: ServerState, onClose: () => Promise<void>): Transport {
  async function* stream(method: DescMethod, input: Message, { headers, signal }: TransportOptions) {
    const route = ROUTES.find((each) => each.method === method) as Route;
    const left = new AbortController();
    const onAbort = (): void => left.abort(signal?.reason);
    signal?.addEventListener("abort", onAbort);
    try {
      const incoming = { input: () => input, header: (name: string) => headers[name], signal: left.signal };
      yield* dispatch(route, incoming, state) as AsyncGenerator<never>;
    } finally {
      signal?.removeEventListener("abort", onAbort);
    }
  }
  return {
    stream,
    async unary(method, input, options) {
      const outputs: never[] = [];
      for await (const output of stream(method, input, options)) outputs.push(output);
      return outputs[0];
    },
    close: onClose,
  };
}

/** `onClose` runs after the session has ended. */
export async function connectInProcess(
  state: ServerState,
  onClose = async (): Promise<void> => undefined,
): Promise<Database> {
  return new Database(await Connection.open(inProcessTransport(state, onClose), state.token, {}));
}
