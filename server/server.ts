import { once } from "node:events";
import type { Server } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { promisify } from "node:util";
import { ServerCredentials } from "@grpc/grpc-js";
import { type LevelWithSilent, pino } from "pino";
import { TranseptError } from "../errors/transept-error.js";
import type { ServerState } from "./rpc/dispatcher.js";
import { FLIGHT_ROUTES } from "./rpc/flight/service.js";
import { createGrpcServer } from "./rpc/grpc.js";
import { ROUTES } from "./rpc/services/registry.js";
import { closeState, createState, type StateOptions } from "./state.js";

export interface ServerOptions extends StateOptions {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
  /** Without one, there is no HTTP port and so no console. */
  readonly httpPort: number | undefined;
  readonly logLevel: LevelWithSilent;
  /** Runs before the server listens, so that no client finds a table missing. */
  prepare(state: ServerState): Promise<void>;
}

export interface RunningServer {
  readonly url: string;
  readonly httpUrl: string | undefined;
  close(): Promise<void>;
}

async function listenHttp(state: ServerState, host: string, port: number): Promise<Server> {
  // An embedded server has no HTTP port, and starts sooner without loading it.
  const [{ createHttpServer }, { PLAIN_ROUTES }] = await Promise.all([
    import("./rpc/http/http-server.js"),
    import("./rpc/http/registry.js"),
  ]);
  const http = createHttpServer(ROUTES, PLAIN_ROUTES, state).listen(port, host);
  await once(http, "listening").catch((caught: Error) => {
    throw new TranseptError(
      "UNAVAILABLE",
      `Cannot listen for HTTP on port ${port}. Choose another with --http-port. (${caught.message})`,
    );
  });
  return http;
}

/** Puts the parts together and listens. */
export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const state = createState(options, pino({ level: options.logLevel }, pino.destination(process.stderr.fd)));
  await options.prepare(state);
  const grpc = createGrpcServer([...ROUTES, ...FLIGHT_ROUTES], state);
  const host = isIPv6(options.host) ? `[${options.host}]` : options.host;
  const bind = promisify(grpc.bindAsync.bind(grpc));
  const port = await bind(`${host}:${options.port}`, ServerCredentials.createInsecure()).catch((caught: Error) => {
    throw new TranseptError(
      "UNAVAILABLE",
      `Cannot listen on ${host}:${options.port}. Choose another with --port or --host. (${caught.message})`,
    );
  });
  let http: Server | undefined;
  async function close(): Promise<void> {
    grpc.forceShutdown();
    http?.close().closeAllConnections();
    await closeState(state);
  }
  try {
    if (options.httpPort !== undefined) http = await listenHttp(state, options.host, options.httpPort);
  } catch (caught) {
    await close();
    throw caught;
  }
  const httpUrl = http && `http://${host}:${(http.address() as AddressInfo).port}`;
  return { url: `grpc://${host}:${port}`, httpUrl, close };
}
