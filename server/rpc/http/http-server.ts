import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { AddressInfo } from "node:net";
import { codeToHttpStatus, errorToJsonBytes } from "@connectrpc/connect/protocol-connect";
import { TranseptError } from "../../../errors/transept-error.js";
import type { ServerState } from "../dispatcher.js";
import type { Certificate } from "../operations/certificate.js";
import type { Route } from "../route.js";
import { requireToken } from "../token.js";
import { createConnectHandler, pathOf, requireSmallRequest, toConnectError } from "./connect.js";
import { isLoopback, requireOwnSite, SAFETY_HEADERS } from "./guards.js";
import type { PlainReply, PlainRoute } from "./plain-route.js";

function send(response: ServerResponse, { status = 200, type, body, headers }: PlainReply): void {
  response.writeHead(status, { ...headers, "content-type": type, "content-length": Buffer.byteLength(body) });
  response.end(body);
}

/** Every refusal has the form of a Connect error. Closing the connection spares reading a stranger's request. */
function refusal(error: TranseptError): PlainReply {
  const converted = toConnectError(error);
  const body = errorToJsonBytes(converted, undefined);
  return { status: codeToHttpStatus(converted.code), type: "application/json", body, headers: { connection: "close" } };
}

function createTlsServer(certificate: Certificate): Server {
  const server = createSecureServer(certificate.pair);
  certificate.listeners.add((pair) => server.setSecureContext(pair));
  return server;
}

/** The HTTP port: the service's methods over Connect, and the plain routes. */
export function createHttpServer(
  routes: readonly Route[],
  plainRoutes: readonly PlainRoute[],
  state: ServerState,
  certificate: Certificate | undefined,
): Server {
  const serveCall = createConnectHandler(routes, state);
  const methodPaths = new Set(routes.map(({ method }) => pathOf(method)));
  const plainByPath = new Map(plainRoutes.map((route) => [route.path, route]));
  let isBoundToLoopback = true;

  async function serve(request: IncomingMessage, response: ServerResponse, path: string): Promise<void> {
    requireOwnSite(request.headers, isBoundToLoopback);
    const plain = plainByPath.get(path);
    if (plain === undefined && !methodPaths.has(path))
      throw new TranseptError("NOT_FOUND", "There is nothing at this path. The console is at /.");
    // The dispatcher checks too, but Connect would by then have buffered a request of any size.
    if (plain?.needsToken !== false) requireToken(state.token, request.headers.authorization);
    requireSmallRequest(request, state);
    if (plain === undefined) serveCall(request, response);
    else if (request.method === "GET" || request.method === "HEAD") send(response, await plain.reply(state, request));
    else send(response, { status: 405, type: "text/plain", body: "Use GET.\n", headers: { allow: "GET, HEAD" } });
  }

  const server = certificate === undefined ? createServer() : createTlsServer(certificate);
  server.on("request", (request: IncomingMessage, response: ServerResponse) => {
    const path = request.url?.split("?", 1)[0] ?? "";
    response.setHeaders(SAFETY_HEADERS);
    serve(request, response, path).catch((caught) => {
      const error = TranseptError.from(caught);
      if (error.code === "INTERNAL") state.log.error({ path, code: error.code, err: caught }, error.message);
      else state.log.info({ path, code: error.code }, error.message);
      send(response, refusal(error));
    });
  });
  return server.once("listening", () => {
    isBoundToLoopback = isLoopback((server.address() as AddressInfo).address);
  });
}
