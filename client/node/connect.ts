import { invalid } from "../../errors/transept-error.js";
import { Connection, type SessionOptions } from "../connection.js";
import { Database } from "../database.js";
import type { Reconnection } from "../holdings.js";
import { type EmbeddedOptions, startEmbedded } from "./embedded.js";
import { grpcTransport } from "./grpc-transport.js";

export interface ConnectOptions extends EmbeddedOptions, SessionOptions {
  /** The default is `TRANSEPT_TOKEN`. */
  readonly token?: string;
  /** For grpc+tls: a PEM file of certificates to trust. The default is `TRANSEPT_TLS_CA`, or else the usual ones. */
  readonly tlsCa?: string;
}

const warn = ({ message }: Reconnection): void => process.emitWarning(message, "TranseptWarning");

/** Opens a session: on the server at `url`, or else the one at `TRANSEPT_URL`, or else an embedded one. */
export function connect(options?: ConnectOptions): Promise<Database>;
export function connect(url: string | undefined, options?: ConnectOptions): Promise<Database>;
export async function connect(first?: string | ConnectOptions, second?: ConnectOptions): Promise<Database> {
  const { token, tlsCa, signal, onReconnect = warn, ...embedded } = (typeof first === "object" ? first : second) ?? {};
  const url = typeof first === "string" ? first : process.env.TRANSEPT_URL;
  if (!url) {
    if (tlsCa !== undefined) throw invalid("The option tlsCa is for a remote server. Give its grpc+tls:// address.");
    const server = await startEmbedded(embedded);
    const transport = grpcTransport(server.url, { stopServer: server.stop });
    return new Database(await Connection.open(transport, server.token, { signal }));
  }
  const [misplaced] = Object.entries(embedded).find(([, value]) => value !== undefined) ?? [];
  if (misplaced !== undefined)
    throw invalid(`The option ${misplaced} is for an embedded server. Leave it out to connect to ${url}.`);
  const transport = grpcTransport(url, { tlsCa });
  return new Database(await Connection.open(transport, token ?? process.env.TRANSEPT_TOKEN, { signal, onReconnect }));
}
