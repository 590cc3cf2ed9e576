/** A job that has run this long no longer keeps other owners' jobs from starting. */
const LONG_JOB_MS = 200;
/** How many threads may be added for that. */
export const SPARE_THREADS = 4;

/** A job's use of a thread. */
export interface Turn {
  readonly owner: object;
  readonly started: number;
}

interface Line {
  /** By their places in the line. An array's `shift` would move all the others, and a wide table queues very many. */
  readonly jobs: Map<number, { start(turn: Turn): void; drop(reason: unknown): void }>;
  first: number;
  /** Stops listening to the owner's signal. */
  close(): void;
}

/**
 * Decides which job gets a thread. Jobs of one owner start in order, and owners take turns. Where every thread is in
 * a long job, an owner that has none gets a spare one, so that a long query does not starve short ones.
 */
export class JobQueue {
  readonly #threads: number;
  /** In the order of their turns. */
  readonly #lines = new Map<object, Line>();
  readonly #running = new Set<Turn>();
  #spareTimer: NodeJS.Timeout | undefined;

  constructor(threads: number) {
    this.#threads = threads;
  }

  get waitingJobs(): number {
    return [...this.#lines.values()].reduce((sum, { jobs }) => sum + jobs.size, 0);
  }

  get waitingOwners(): number {
    return this.#lines.size;
  }

  /** Waits for a thread, which `finish` gives back. The owner's signal drops all its jobs that still wait. */
  take(owner: object, signal: AbortSignal): Promise<Turn> {
    return new Promise((start, drop) => {
      signal.throwIfAborted();
      if (this.#running.size < this.#threads) return start(this.#begin(owner));
      const line = this.#lines.get(owner) ?? this.#openLine(owner, signal);
      line.jobs.set(line.first + line.jobs.size, { start, drop });
      if (line.jobs.size === 1) this.#startWaiting();
    });
  }

  finish(turn: Turn): void {
    this.#running.delete(turn);
    this.#startWaiting();
  }

  #openLine(owner: object, signal: AbortSignal): Line {
    const dropAll = (): void => {
      this.#lines.delete(owner);
      for (const job of line.jobs.values()) job.drop(signal.reason);
    };
    const line: Line = { jobs: new Map(), first: 0, close: () => signal.removeEventListener("abort", dropAll) };
    signal.addEventListener("abort", dropAll, { once: true });
    this.#lines.set(owner, line);
    return line;
  }

  #begin(owner: object): Turn {
    const turn = { owner, started: performance.now() };
    this.#running.add(turn);
    return turn;
  }

  #startWaiting(): void {
    clearTimeout(this.#spareTimer);
    while (this.#lines.size > 0 && this.#running.size < this.#threads) {
      const [first] = this.#lines;
      this.#startFirstOf(...first);
    }
    if (this.#lines.size === 0 || this.#running.size >= this.#threads + SPARE_THREADS) return;
    const running = [...this.#running];
    for (const [owner, line] of this.#lines) {
      if (running.some((turn) => turn.owner === owner)) continue;
      const wait = running[running.length - 1].started + LONG_JOB_MS - performance.now();
      if (wait <= 0) this.#startFirstOf(owner, line);
      this.#spareTimer = setTimeout(() => this.#startWaiting(), wait > 0 ? wait : LONG_JOB_MS).unref();
      return;
    }
  }

  #startFirstOf(owner: object, line: Line): void {
    line.jobs.get(line.first)?.start(this.#begin(owner));
    line.jobs.delete(line.first++);
    this.#lines.delete(owner);
    if (line.jobs.size > 0) this.#lines.set(owner, line);
    else line.close();
  }
}
