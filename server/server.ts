import { isIPv6 } from "node:net";
import { promisify } from "node:util";
import { ServerCredentials } from "@grpc/grpc-js";
import { type LevelWithSilent, pino } from "pino";
import { TranseptError } from "../errors/transept-error.js";
import { Pool, type PoolOptions } from "./engine/pool.js";
import { Access, type AccessOptions } from "./io/access.js";
import type { ServerState } from "./rpc/dispatcher.js";
import { FLIGHT_ROUTES } from "./rpc/flight/service.js";
import { createGrpcServer } from "./rpc/grpc.js";
import { ROUTES } from "./rpc/services/registry.js";
import { Sessions } from "./session/sessions.js";
import { Shelf } from "./session/shelf.js";

export interface ServerOptions extends PoolOptions, AccessOptions {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
  /** Without one, every call is served. */
  readonly token: string | undefined;
  readonly leaseMillis: number;
  readonly logLevel: LevelWithSilent;
}

export interface RunningServer {
  readonly url: string;
  close(): Promise<void>;
}

/** Puts the parts together and listens. */
export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const access = new Access(options);
  const pool = new Pool(options);
  const log = pino({ level: options.logLevel }, pino.destination(process.stderr.fd));
  const sessions = new Sessions(pool, options.leaseMillis);
  const state: ServerState = { pool, sessions, published: new Shelf(pool), access, token: options.token, log };
  const grpc = createGrpcServer([...ROUTES, ...FLIGHT_ROUTES], state);
  const host = isIPv6(options.host) ? `[${options.host}]` : options.host;
  const bind = promisify(grpc.bindAsync.bind(grpc));
  const port = await bind(`${host}:${options.port}`, ServerCredentials.createInsecure()).catch((caught: Error) => {
    throw new TranseptError(
      "UNAVAILABLE",
      `Cannot listen on ${host}:${options.port}. Choose another with --port or --host. (${caught.message})`,
    );
  });
  return {
    url: `grpc://${host}:${port}`,
    async close() {
      grpc.forceShutdown();
      sessions.closeAll();
      state.published.close();
      await pool.close();
    },
  };
}
