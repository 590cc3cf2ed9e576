import { randomUUID } from "node:crypto";
import { EventEmitter, setMaxListeners } from "node:events";
import { setFlagsFromString } from "node:v8";
import { Piscina } from "piscina";
import { DEFAULT_LIMITS, pastLimit } from "../../errors/limits.js";
import { TranseptError } from "../../errors/transept-error.js";
import { createLedger, joinLedger } from "../../workers/columns/memory.js";
import type { Job, Outcome, WorkerSettings } from "../../workers/worker.js";
import { Collector } from "./collector.js";
import { Modules } from "./functions/modules.js";
import { JobQueue, SPARE_THREADS } from "./job-queue.js";
import { ScratchStore } from "./scratch.js";

/** Most jobs end by themselves this soon after they are cancelled, which costs less than starting a new thread. */
const GRACE_MS = 250;
const SPARE_IDLE_MS = 10_000;

export interface PoolOptions {
  readonly workers: number;
  /** The budget for the whole process, in bytes. */
  readonly maxMemory: number;
  /** How many requests may wait for a thread. */
  readonly maxQueued?: number;
}

export interface JobOptions {
  /** Jobs of one owner run in order, and owners take turns, so that a long query does not starve short ones. */
  readonly owner: object;
  /**
   * The owner's. It drops the job, or stops it in the middle by replacing its thread. So a job that changes what
   * outlives its owner, as those of a tick do, must have a signal that never aborts.
   */
  readonly signal: AbortSignal;
  /** The owner is a client's request, which is refused if it finds the queue full. One that has begun never is. */
  readonly isRequest?: boolean;
}

/** A kernel's own failures come back as data, so piscina fails a job only if it cannot send it or loses its thread. */
function lostThread(caught: unknown): TranseptError {
  const { name, code, message } = Object(caught) as NodeJS.ErrnoException;
  if (name === "DataCloneError") return TranseptError.from(caught);
  const [status, fate, advice] =
    code === "ERR_WORKER_OUT_OF_MEMORY"
      ? (["RESOURCE_EXHAUSTED", "ran out of heap memory", "Ask for less at a time"] as const)
      : (["ABORTED", `died (${message ?? caught})`, "Try again"] as const);
  const text = `A worker thread ${fate} in the middle of this work, and has been replaced. ${advice}.`;
  return new TranseptError(status, text, { cause: caught });
}

/** The worker threads, and the memory that they share. Threads start with the first job. */
export class Pool {
  readonly workers: number;
  readonly scratch = new ScratchStore();
  readonly modules = new Modules();
  readonly collector: Collector;
  readonly #settings: WorkerSettings;
  readonly #queue: JobQueue;
  readonly #maxQueued: number;
  readonly #admitted = new WeakSet<object>();
  #piscina: Piscina<Job, Outcome> | undefined;

  constructor({ workers, maxMemory, maxQueued = DEFAULT_LIMITS.maxQueued }: PoolOptions) {
    this.workers = workers;
    this.#queue = new JobQueue(workers);
    this.#maxQueued = maxQueued;
    this.#settings = { ledger: createLedger(maxMemory), collectionChannel: `transept-${randomUUID()}` };
    joinLedger(this.#settings.ledger);
    this.collector = new Collector(
      this.#settings.collectionChannel,
      () => this.#piscina?.threads.length ?? 0,
      this.scratch,
    );
  }

  /** How many jobs wait for a thread. */
  get queued(): number {
    return this.#queue.waitingJobs;
  }

  async run(job: Job, { owner, signal, isRequest }: JobOptions): Promise<unknown> {
    if (isRequest) this.#admit(owner);
    const turn = await this.#queue.take(owner, signal);
    try {
      signal.throwIfAborted();
      const outcome = await this.#runOnThread(job, signal);
      if ("result" in outcome) return outcome.result;
      throw new TranseptError(outcome.code, outcome.message, { cause: outcome.stack });
    } finally {
      this.#queue.finish(turn);
      this.collector.noteActivity();
    }
  }

  async close(): Promise<void> {
    this.collector.close();
    await this.#piscina?.destroy();
  }

  #admit(request: object): void {
    if (this.#queue.waitingOwners >= this.#maxQueued && !this.#admitted.has(request)) {
      const advice = "Try again later, or raise --max-queued or --workers";
      throw pastLimit(this.#maxQueued, "requests that wait for a thread", advice);
    }
    this.#admitted.add(request);
  }

  async #runOnThread(job: Job, signal: AbortSignal): Promise<Outcome> {
    // Piscina takes an emitter for a signal, which costs much less to make.
    const stopper = new EventEmitter();
    let grace: NodeJS.Timeout | undefined;
    const stopSoon = (): void => {
      grace = setTimeout(() => stopper.emit("abort"), GRACE_MS);
    };
    // One owner may have a job on every thread.
    setMaxListeners(0, signal);
    signal.addEventListener("abort", stopSoon);
    try {
      return await this.#threads().run(job, { signal: stopper });
    } catch (caught) {
      this.collector.noteDrop();
      throw signal.aborted ? TranseptError.from(signal.reason) : lostThread(caught);
    } finally {
      signal.removeEventListener("abort", stopSoon);
      clearTimeout(grace);
    }
  }

  #threads(): Piscina<Job, Outcome> {
    if (this.#piscina !== undefined) return this.#piscina;
    // With every core busy, a loop would crawl on while it waited to be optimised in the background.
    setFlagsFromString("--no-concurrent-recompilation");
    this.#piscina = new Piscina<Job, Outcome>({
      filename: new URL("../../workers/worker.js", import.meta.url).href,
      minThreads: this.workers,
      maxThreads: this.workers + SPARE_THREADS,
      idleTimeout: SPARE_IDLE_MS,
      workerData: this.#settings,
      // A thread that waits on an atomic never hears that it should collect, and so pins dropped columns.
      atomics: "disabled",
      recordTiming: false,
    }).on("error", () => {
      // An idle thread died. Piscina replaces it, and no job was lost.
    });
    return this.#piscina;
  }
}
