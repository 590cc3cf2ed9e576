import { invalid } from "../../errors/transept-error.js";
import { Connection } from "../connection.js";
import { Database } from "../database.js";
import type { CallOptions } from "../transport.js";
import { type EmbeddedOptions, startEmbedded } from "./embedded.js";
import { grpcTransport } from "./grpc-transport.js";

export interface ConnectOptions extends EmbeddedOptions, CallOptions {
  /** The default is `TRANSEPT_TOKEN`. */
  readonly token?: string;
}

/** Opens a session: on the server at `url`, or else the one at `TRANSEPT_URL`, or else an embedded one. */
export function connect(options?: ConnectOptions): Promise<Database>;
export function connect(url: string | undefined, options?: ConnectOptions): Promise<Database>;
export async function connect(first?: string | ConnectOptions, second?: ConnectOptions): Promise<Database> {
  const { token, signal, ...embedded } = (typeof first === "object" ? first : second) ?? {};
  const url = typeof first === "string" ? first : process.env.TRANSEPT_URL;
  if (!url) {
    const server = await startEmbedded(embedded);
    return new Database(await Connection.open(grpcTransport(server.url, server.stop), server.token, { signal }));
  }
  const [misplaced] = Object.entries(embedded).find(([, value]) => value !== undefined) ?? [];
  if (misplaced !== undefined)
    throw invalid(`The option ${misplaced} is for an embedded server. Leave it out to connect to ${url}.`);
  return new Database(await Connection.open(grpcTransport(url), token ?? process.env.TRANSEPT_TOKEN, { signal }));
}
