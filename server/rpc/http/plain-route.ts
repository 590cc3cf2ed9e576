import type { IncomingMessage } from "node:http";
import type { ServerState } from "../dispatcher.js";

export interface PlainReply {
  /** The default is 200. */
  readonly status?: number;
  readonly type: string;
  readonly body: string | Uint8Array;
  readonly headers?: Readonly<Record<string, string>>;
}

/** A path of the HTTP port that answers GET, as opposed to a method of the service. */
export interface PlainRoute {
  readonly path: string;
  /** Only a route that tells nothing about the data may go without. */
  readonly needsToken: boolean;
  reply(state: ServerState, request: IncomingMessage): PlainReply | Promise<PlainReply>;
}
