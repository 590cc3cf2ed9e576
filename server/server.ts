import { once } from "node:events";
import type { Server as HttpServer } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { setFlagsFromString } from "node:v8";
import { type Server as GrpcServer, ServerCredentials } from "@grpc/grpc-js";
import type { LevelWithSilent } from "pino";
import { TranseptError } from "../errors/transept-error.js";
import { createLog } from "./log.js";
import type { ServerState } from "./rpc/dispatcher.js";
import { FLIGHT_ROUTES } from "./rpc/flight/service.js";
import { createGrpcServer } from "./rpc/grpc.js";
import { Certificate, type KeyPair } from "./rpc/operations/certificate.js";
import { addHealthService } from "./rpc/operations/health.js";
import { reflectionRoutes } from "./rpc/operations/reflection.js";
import { ROUTES } from "./rpc/services/registry.js";
import { closeState, createState, type StateOptions } from "./state.js";

export interface ServerOptions extends StateOptions {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
  /** Without one, there is no HTTP port and so no console. */
  readonly httpPort: number | undefined;
  /** The paths of the files, for both ports. */
  readonly tls: KeyPair<string> | undefined;
  readonly logLevel: LevelWithSilent;
  /** Runs before the server listens, so that no client finds a table missing. */
  prepare(state: ServerState): Promise<void>;
}

export interface RunningServer {
  readonly url: string;
  readonly httpUrl: string | undefined;
  /** Calls that are under way get this long to finish. */
  stop(graceMillis: number): Promise<void>;
}

/** How long the last answers get to leave before their connections are cut. */
const FLUSH_MILLIS = 250;

/** An embedded server has no HTTP port, and starts sooner without loading it. */
async function loadHttp(state: ServerState, certificate: Certificate | undefined): Promise<HttpServer> {
  const [{ createHttpServer }, { PLAIN_ROUTES }] = await Promise.all([
    import("./rpc/http/http-server.js"),
    import("./rpc/http/registry.js"),
  ]);
  return createHttpServer(ROUTES, PLAIN_ROUTES, state, certificate);
}

async function listenHttp(http: HttpServer, { host, httpPort }: ServerOptions): Promise<number> {
  await once(http.listen(httpPort, host), "listening").catch((caught: Error) => {
    throw new TranseptError(
      "UNAVAILABLE",
      `Cannot listen for HTTP on port ${httpPort}. Choose another with --http-port. (${caught.message})`,
    );
  });
  return (http.address() as AddressInfo).port;
}

function listenGrpc(grpc: GrpcServer, address: string, certificate: Certificate | undefined): Promise<number> {
  const bind = promisify(grpc.bindAsync.bind(grpc));
  return bind(address, certificate ?? ServerCredentials.createInsecure()).catch((caught: Error) => {
    throw new TranseptError(
      "UNAVAILABLE",
      `Cannot listen on ${address}. Choose another with --port or --host. (${caught.message})`,
    );
  });
}

/** Puts the parts together and listens. */
export async function startServer(options: ServerOptions): Promise<RunningServer> {
  // V8 counts the buffers of messages against the room that it lets a heap grow by, and ours are small. With less
  // room than this, which is the most that it would choose, an upload spends half its time in full collections.
  setFlagsFromString("--heap-growing-percent=300");
  const state = createState(options, createLog(options.logLevel));
  const certificate = options.tls && new Certificate(options.tls, state.log);
  const routes = [...ROUTES, ...FLIGHT_ROUTES];
  const grpc = createGrpcServer([...routes, ...reflectionRoutes(routes)], state);
  addHealthService(grpc, routes, state.calls.stopping);
  // Before the first tables, so that the metrics hear of them.
  const http = options.httpPort === undefined ? undefined : await loadHttp(state, certificate);

  async function stop(graceMillis: number): Promise<void> {
    state.log.info({ calls: state.calls.count }, "stopping");
    await state.calls.drain(graceMillis);
    const closed = [new Promise((done) => grpc.tryShutdown(done)), http && once(http.close(), "close")];
    await Promise.race([Promise.all(closed), sleep(FLUSH_MILLIS)]);
    grpc.forceShutdown();
    http?.closeAllConnections();
    certificate?.close();
    await closeState(state);
  }

  await options.prepare(state);
  const host = isIPv6(options.host) ? `[${options.host}]` : options.host;
  const port = await listenGrpc(grpc, `${host}:${options.port}`, certificate);
  return {
    url: `${certificate ? "grpc+tls" : "grpc"}://${host}:${port}`,
    httpUrl: http && `${certificate ? "https" : "http"}://${host}:${await listenHttp(http, options)}`,
    stop,
  };
}
