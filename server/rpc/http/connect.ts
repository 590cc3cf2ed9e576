/** The Connect protocol, which a browser or curl can speak, over the same routes as gRPC. */
import type { IncomingMessage, ServerResponse } from "node:http";
import type { DescMethod, DescMethodServerStreaming, DescMethodUnary, Message } from "@bufbuild/protobuf";
import { Code, ConnectError, type ConnectRouter, type HandlerContext } from "@connectrpc/connect";
import { codeFromString } from "@connectrpc/connect/protocol-connect";
import { connectNodeAdapter } from "@connectrpc/connect-node";
import { TranseptError } from "../../../errors/transept-error.js";
import { dispatch, type ServerState } from "../dispatcher.js";
import { messageTooLarge } from "../request-size.js";
import { givesStream, type Route } from "../route.js";

/** Connect decodes a request before we can count its fields, so its size has to bound them. Uploads come in pieces. */
const MOST_REQUEST_BYTES = 16 << 20;

function mostBytes({ limits }: ServerState): number {
  return Math.min(limits.maxMessageSize, MOST_REQUEST_BYTES);
}

/** Refuses a request by its stated length. Connect counts one that states none as it arrives. */
export function requireSmallRequest({ headers }: IncomingMessage, state: ServerState): void {
  const most = mostBytes(state);
  if (Number(headers["content-length"]) > most)
    throw messageTooLarge(most, most === MOST_REQUEST_BYTES ? ", or use the gRPC port" : undefined);
}

export function pathOf({ parent, name }: DescMethod): string {
  return `/${parent.typeName}/${name}`;
}

export function toConnectError(caught: unknown): ConnectError {
  const { code, message } = TranseptError.from(caught);
  // Connect spells one code differently.
  return new ConnectError(message, codeFromString(code.toLowerCase()) ?? Code.Canceled);
}

async function* serveCall(route: Route, state: ServerState, request: Message, context: HandlerContext) {
  const cancellation = new AbortController();
  const header = (name: string): string | undefined => context.requestHeader.get(name) ?? undefined;
  const answers = dispatch(route, { input: () => request, header, signal: cancellation.signal }, state);
  const cancel = (): void => {
    const isLate = ConnectError.from(context.signal.reason).code === Code.DeadlineExceeded;
    const message = isLate ? "The call passed its deadline." : "The call was cancelled.";
    cancellation.abort(new TranseptError(isLate ? "DEADLINE_EXCEEDED" : "CANCELLED", message));
    // Connect waits for ever on a write to a socket that has just closed, and would never ask for the next answer.
    answers.return(undefined).catch(() => undefined);
  };
  context.signal.addEventListener("abort", cancel);
  try {
    if (context.signal.aborted) cancel();
    // Connect throws a failed write in here. With yield* the dispatcher would log a client's leaving as its own fault.
    for await (const answer of answers) yield answer;
    cancellation.signal.throwIfAborted();
  } catch (caught) {
    throw toConnectError(caught);
  } finally {
    context.signal.removeEventListener("abort", cancel);
  }
}

function register(router: ConnectRouter, route: Route, state: ServerState): void {
  if (givesStream(route.method)) {
    router.rpc(route.method as DescMethodServerStreaming, (request, context) =>
      serveCall(route, state, request, context),
    );
    return;
  }
  router.rpc(route.method as DescMethodUnary, async (request, context) => {
    let answer = {};
    for await (const message of serveCall(route, state, request, context)) answer = message;
    return answer;
  });
}

export function createConnectHandler(
  routes: readonly Route[],
  state: ServerState,
): (request: IncomingMessage, response: ServerResponse) => void {
  return connectNodeAdapter({
    routes(router) {
      for (const route of routes) register(router, route, state);
    },
    grpc: false,
    grpcWeb: false,
    // Compressing would be work for the main thread that grows with a table.
    acceptCompression: [],
    readMaxBytes: mostBytes(state),
    jsonOptions: { ignoreUnknownFields: false },
  });
}
