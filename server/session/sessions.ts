import { randomUUID } from "node:crypto";
import { DEFAULT_LIMITS, pastLimit } from "../../errors/limits.js";
import { sessionEndedInCall, unknownSession } from "../../errors/session-ended.js";
import type { Pool } from "../engine/pool.js";
import { Session } from "./session.js";

/** The open sessions, each on a lease that every call renews. */
export class Sessions {
  /** By this a client that reconnects tells a restart from a lapsed lease. */
  readonly serverId = randomUUID();
  readonly leaseMillis: number;
  readonly #open = new Map<string, { session: Session; lease: NodeJS.Timeout | undefined }>();
  readonly #pool: Pool;
  readonly #maxSessions: number;

  /** A lease of 0 never lapses, which suits a server that ends with its only client. */
  constructor(pool: Pool, leaseMillis: number, maxSessions: number = DEFAULT_LIMITS.maxSessions) {
    this.#maxSessions = maxSessions;
    this.#pool = pool;
    this.leaseMillis = leaseMillis;
  }

  get count(): number {
    return this.#open.size;
  }

  open(): Session {
    if (this.#open.size >= this.#maxSessions)
      throw pastLimit(this.#maxSessions, "open sessions", "Close those that are not in use, or raise --max-sessions");
    const session = new Session(this.#pool);
    const lease = this.leaseMillis === 0 ? undefined : setTimeout(() => this.close(session), this.leaseMillis).unref();
    this.#open.set(session.id, { session, lease });
    return session;
  }

  /** Finds a session and renews its lease. */
  resume(id: string): Session {
    const entry = this.#open.get(id);
    if (entry === undefined) throw unknownSession();
    entry.lease?.refresh();
    return entry.session;
  }

  close(session: Session): void {
    clearTimeout(this.#open.get(session.id)?.lease);
    this.#open.delete(session.id);
    session.close(sessionEndedInCall());
  }

  closeAll(): void {
    for (const { session } of [...this.#open.values()]) this.close(session);
  }
}
