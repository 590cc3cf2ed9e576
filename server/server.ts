import { isIPv6 } from "node:net";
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
  readonly logLevel: LevelWithSilent;
  /** Runs before the server listens, so that no client finds a table missing. */
  prepare(state: ServerState): Promise<void>;
}

export interface RunningServer {
  readonly url: string;
  close(): Promise<void>;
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
  return {
    url: `grpc://${host}:${port}`,
    async close() {
      grpc.forceShutdown();
      await closeState(state);
    },
  };
}
