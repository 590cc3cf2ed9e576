import { randomUUID } from "node:crypto";
import { setFlagsFromString } from "node:v8";
import { Piscina } from "piscina";
import { TranseptError } from "../../errors/transept-error.js";
import { createLedger, joinLedger } from "../../workers/columns/memory.js";
import type { Job, Outcome, WorkerSettings } from "../../workers/worker.js";
import { Collector } from "./collector.js";
import { ScratchStore } from "./scratch.js";

export interface PoolOptions {
  readonly workers: number;
  /** The budget for the whole process, in bytes. */
  readonly maxMemory: number;
}

export interface JobOptions {
  /** Jobs of one owner run in order, and owners take turns, so that a long query does not starve short ones. */
  readonly owner: object;
  /** Drops the job if it has not started. One that has is short, and stopping its thread could tear shared state. */
  readonly signal: AbortSignal;
  /** Stops the job by replacing its thread. For code that is not ours, and may never return. */
  readonly terminate?: AbortSignal;
}

/** The worker threads, and the memory that they share. Threads start with the first job. */
export class Pool {
  readonly workers: number;
  readonly scratch = new ScratchStore();
  readonly collector: Collector;
  readonly #settings: WorkerSettings;
  readonly #waiting = new Map<object, (() => void)[]>();
  #piscina: Piscina<Job, Outcome> | undefined;
  #running = 0;

  constructor({ workers, maxMemory }: PoolOptions) {
    this.workers = workers;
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
    return [...this.#waiting.values()].reduce((sum, jobs) => sum + jobs.length, 0);
  }

  async run(job: Job, { owner, signal, terminate }: JobOptions): Promise<unknown> {
    await this.#takeThread(owner);
    try {
      signal.throwIfAborted();
      const outcome = await this.#threads().run(job, { signal: terminate });
      if ("result" in outcome) return outcome.result;
      throw new TranseptError(outcome.code, outcome.message, { cause: outcome.stack });
    } catch (caught) {
      throw TranseptError.from(caught);
    } finally {
      this.#passThread();
      this.collector.noteActivity();
    }
  }

  async close(): Promise<void> {
    this.collector.close();
    await this.#piscina?.destroy();
  }

  #threads(): Piscina<Job, Outcome> {
    if (this.#piscina !== undefined) return this.#piscina;
    // With every core busy, a loop would crawl on while it waited to be optimised in the background.
    setFlagsFromString("--no-concurrent-recompilation");
    this.#piscina = new Piscina<Job, Outcome>({
      filename: new URL("../../workers/worker.js", import.meta.url).href,
      minThreads: this.workers,
      maxThreads: this.workers,
      workerData: this.#settings,
      // A thread that waits on an atomic never hears that it should collect, and so pins dropped columns.
      atomics: "disabled",
      recordTiming: false,
    }).on("error", () => {
      // An idle thread died. Piscina replaces it, and no job was lost.
    });
    return this.#piscina;
  }

  #takeThread(owner: object): Promise<void> | undefined {
    if (this.#running < this.workers) {
      this.#running++;
      return undefined;
    }
    return new Promise((start) => {
      const jobs = this.#waiting.get(owner) ?? [];
      this.#waiting.set(owner, jobs);
      jobs.push(start);
    });
  }

  #passThread(): void {
    const [next] = this.#waiting;
    if (next === undefined) {
      this.#running--;
      return;
    }
    const [owner, jobs] = next;
    jobs.shift()?.();
    this.#waiting.delete(owner);
    if (jobs.length > 0) this.#waiting.set(owner, jobs);
  }
}
