import { BroadcastChannel } from "node:worker_threads";
import { collectGarbage } from "../../workers/columns/garbage.js";
import {
  allocatedSinceCollection,
  largeSinceCollection,
  memoryBudget,
  noteCollection,
} from "../../workers/columns/memory.js";
import { measureMemory, startRecount } from "../../workers/columns/memory-use.js";
import { returnSpareMemory } from "./allocator.js";
import type { ScratchStore } from "./scratch.js";

/** How long the server must have been quiet before it tidies up, so that a run of queries is not interrupted. */
const QUIET_MS = 400;
/** A cluster's servers wait for each other between stages and queries, for as long as the slowest task takes. */
const WARM_MS = 60_000;
const WORTH_COLLECTING_BYTES = 16 << 20;
const WORTH_A_PAUSE_BYTES = 32 << 20;
/** A busy server collects after allocating this much, or an eighth of its budget if that is less. */
const MOST_UNCOLLECTED_BYTES = 512 << 20;
/** A thread in a long job answers late. It still collects, but nobody waits for it. */
const ANSWER_MS = 1000;

/** Decides when every thread collects its garbage, which is the only way that shared buffers are freed. */
export class Collector {
  readonly #channel: BroadcastChannel;
  readonly #countThreads: () => number;
  readonly #scratch: ScratchStore;
  readonly #quietTimer = setTimeout(() => this.#tidy(), QUIET_MS).unref();
  #hasDropped = false;
  #warmWork = 0;
  #warmUntil = 0;
  #underWay: Promise<void> | undefined;
  #makingRoom: Promise<void> | undefined;
  #answerTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(channel: string, countThreads: () => number, scratch: ScratchStore) {
    this.#channel = new BroadcastChannel(channel);
    this.#channel.unref();
    this.#countThreads = countThreads;
    this.#scratch = scratch;
  }

  /** Call after work that may have allocated. */
  noteActivity(): void {
    this.#quietTimer.refresh();
    if (allocatedSinceCollection() > Math.min(MOST_UNCOLLECTED_BYTES, memoryBudget() / 8)) void this.#collect();
  }

  /** Call after letting go of a table, with the bytes that may be freed, if they are known. */
  noteDrop(bytes = 0): void {
    this.#hasDropped = true;
    this.#quietTimer.refresh();
    // A table is often dropped to make the next, and memory that was just freed is several times as quick to touch.
    if (Math.min(bytes, allocatedSinceCollection()) >= WORTH_A_PAUSE_BYTES) setImmediate(() => void this.#collect());
  }

  /** Puts off tidying up during a cluster's task and for a while after, or the next would find code and memory cold. */
  async keepWarm<Result>(work: Promise<Result>): Promise<Result> {
    this.#warmWork++;
    try {
      return await work;
    } finally {
      this.#warmWork--;
      this.#warmUntil = performance.now() + WARM_MS;
      this.noteActivity();
    }
  }

  /** Frees all that can be freed. Callers that come together share the work. */
  collectAll(): Promise<void> {
    this.#makingRoom ??= this.#freeAll(true).finally(() => {
      this.#makingRoom = undefined;
    });
    return this.#makingRoom;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#quietTimer);
    this.#answerTimer?.unref();
    this.#channel.close();
  }

  #tidy(): void {
    if (this.#warmWork > 0 || performance.now() < this.#warmUntil) {
      this.#quietTimer.refresh();
      return;
    }
    if (!this.#hasDropped && largeSinceCollection() + this.#scratch.bytes < WORTH_COLLECTING_BYTES) return;
    this.#hasDropped = false;
    void this.#freeAll(false);
  }

  async #freeAll(isShort: boolean): Promise<void> {
    await this.#underWay;
    this.#scratch.clear();
    await this.#collect();
    if (!this.#isClosed) await returnSpareMemory(isShort);
  }

  #collect(): Promise<void> {
    if (this.#isClosed) return Promise.resolve();
    this.#underWay ??= this.#collectAndCount().finally(() => {
      this.#underWay = undefined;
    });
    return this.#underWay;
  }

  async #collectAndCount(): Promise<void> {
    noteCollection();
    const collected = this.#ask("collect", this.#countThreads());
    collectGarbage();
    const idleThreads = await collected;
    if (this.#isClosed) return;
    // Only now has the last thread let go of what the first allocated.
    startRecount();
    measureMemory();
    await this.#ask("count", idleThreads);
    // A kernel cannot wait for room, so it is made before the budget is reached.
    if (measureMemory().resident > memoryBudget() / 2) await returnSpareMemory(false);
  }

  /** Resolves to how many threads answered in time. */
  #ask(request: "collect" | "count", threads: number): Promise<number> {
    return new Promise((done) => {
      let answers = 0;
      // Nothing else may be keeping a command's process alive while it waits for room, so this timer does.
      this.#answerTimer = setTimeout(() => done(answers), threads === 0 ? 0 : ANSWER_MS);
      this.#channel.onmessage = (event) => {
        if ((event as MessageEvent).data !== `${request}ed` || ++answers < threads) return;
        clearTimeout(this.#answerTimer);
        done(answers);
      };
      this.#channel.postMessage(request);
    });
  }
}
