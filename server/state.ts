/** The parts of a server that have nothing to do with listening, which the command line runs on their own. */
import { availableParallelism, totalmem } from "node:os";
import { Pool, type PoolOptions } from "./engine/pool.js";
import { Access, type AccessOptions } from "./io/access.js";
import type { ServerState } from "./rpc/dispatcher.js";
import { Sessions } from "./session/sessions.js";
import { Shelf } from "./session/shelf.js";

export interface StateOptions extends Partial<PoolOptions>, AccessOptions {
  /** Without one, every call is served. */
  readonly token: string | undefined;
  readonly leaseMillis: number;
}

/** The rest is for the system, and for what the budget sees too late. */
const SHARE_OF_MEMORY = 0.8;

export function createState(options: StateOptions, log: ServerState["log"]): ServerState {
  const access = new Access(options);
  const pool = new Pool({
    maxQueued: options.maxQueued,
    workers: options.workers ?? availableParallelism(),
    maxMemory: options.maxMemory ?? SHARE_OF_MEMORY * Math.min(totalmem(), process.constrainedMemory() || totalmem()),
  });
  const sessions = new Sessions(pool, options.leaseMillis);
  return { pool, sessions, published: new Shelf(pool), access, token: options.token, log };
}

export async function closeState({ sessions, published, pool }: ServerState): Promise<void> {
  sessions.closeAll();
  published.close();
  await pool.close();
}
