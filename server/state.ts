/** The parts of a server that have nothing to do with listening, which the command line runs on their own. */
import { totalmem } from "node:os";
import { DEFAULT_LIMITS } from "../errors/limits.js";
import { MOST_MESSAGE_BYTES } from "../proto/wire.js";
import { usableCores } from "./cores.js";
import { Pool, type PoolOptions } from "./engine/pool.js";
import { Access, type AccessOptions } from "./io/access.js";
import { Calls } from "./rpc/calls.js";
import type { ServerState } from "./rpc/dispatcher.js";
import { Sessions } from "./session/sessions.js";
import { Shelf } from "./session/shelf.js";

export interface StateOptions extends Partial<PoolOptions>, Partial<ServerState["limits"]>, AccessOptions {
  readonly maxSessions?: number;
  /** Without one, every call is served. */
  readonly token: string | undefined;
  readonly leaseMillis: number;
}

/** The rest is for the system, and for what the budget sees too late. */
const SHARE_OF_MEMORY = 0.8;
/** A message is in memory twice while it arrives, before the budget can count it. */
const MESSAGE_SHARE_OF_BUDGET = 0.25;

export function createState(options: StateOptions, log: ServerState["log"]): ServerState {
  const access = new Access(options);
  const maxMemory =
    options.maxMemory ?? SHARE_OF_MEMORY * Math.min(totalmem(), process.constrainedMemory() || totalmem());
  const pool = new Pool({
    workers: options.workers ?? usableCores(),
    maxMemory,
    maxQueued: options.maxQueued,
  });
  const { maxSubscriptions = DEFAULT_LIMITS.maxSubscriptions, maxMessageSize = maxMemory * MESSAGE_SHARE_OF_BUDGET } =
    options;
  const limits = { maxSubscriptions, maxMessageSize: Math.min(Math.floor(maxMessageSize), MOST_MESSAGE_BYTES) };
  const sessions = new Sessions(pool, options.leaseMillis, options.maxSessions);
  return { pool, sessions, published: new Shelf(pool), calls: new Calls(), access, limits, token: options.token, log };
}

export async function closeState({ sessions, published, pool }: ServerState): Promise<void> {
  sessions.closeAll();
  published.close();
  await pool.close();
}
