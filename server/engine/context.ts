import { setImmediate as nextTurn } from "node:timers/promises";
import { memoryBudget, overBudget, promiseMemory } from "../../workers/columns/memory.js";
import type { Backlog } from "../../workers/kernels/backlog.js";
import type { Kernel, RowRange } from "../../workers/kernels/kernel.js";
import type { Pool } from "./pool.js";
import type { Borrow } from "./scratch.js";

/** Work on fewer rows than this runs inline, where it takes about as long as a trip to the pool would. */
export const POOL_THRESHOLD = 1 << 15;
/** Each task compiles its loop afresh, so few are best; but cancelling, and other queries, wait for one to end. */
const MOST_ROWS_PER_TASK = 1 << 23;
/** Inline work lets other requests in this often. */
const INLINE_SLICE_MS = 8;
const COLUMNS_PER_TURN = 1024;
const NEVER_ABORTED = new AbortController().signal;

/** What one request, or one tick, computes with. */
export class Context {
  readonly pool: Pool;
  readonly signal: AbortSignal;
  readonly #isRequest: boolean;
  #inlineMs = 0;

  /** The signal may stop a kernel halfway, so a tick has none. Only a request is refused when the queue is full. */
  constructor(pool: Pool, signal: AbortSignal = NEVER_ABORTED, { isRequest = false } = {}) {
    this.pool = pool;
    this.signal = signal;
    this.#isRequest = isRequest;
  }

  /** Runs a kernel. `cost` is about the number of rows that it will visit, and decides between inline and the pool. */
  async run<Task, Result>(kernel: Kernel<Task, Result>, task: Task, cost: number): Promise<Result> {
    this.signal.throwIfAborted();
    if (cost >= POOL_THRESHOLD) {
      const job = { module: kernel.module, name: kernel.name, task, isTick: !this.#isRequest };
      return (await this.pool.run(job, { owner: this, signal: this.signal, isRequest: this.#isRequest })) as Result;
    }
    while (this.#inlineMs > INLINE_SLICE_MS) {
      await nextTurn();
      this.#inlineMs = 0;
      this.pool.collector.noteActivity();
    }
    const started = performance.now();
    const result = kernel.run(task);
    this.#inlineMs += performance.now() - started;
    return result;
  }

  /** Runs a kernel once for each task, in parallel. `cost` is that of all the tasks together. */
  runAll<Task, Result>(kernel: Kernel<Task, Result>, tasks: readonly Task[], cost: number): Promise<Result[]> {
    return Promise.all(tasks.map((task) => this.run(kernel, task, cost)));
  }

  /** Runs a kernel in parallel over rows, where it does not matter which task takes which. */
  runOver<Task extends { backlog: Backlog }, Result>(
    kernel: Kernel<Task, Result>,
    task: Omit<Task, "backlog">,
    rows: number,
    cost = rows,
  ): Promise<Result[]> {
    const backlogs = shareOut(rows, 1, this.split(rows).length);
    const tasks = backlogs.map((backlog) => ({ ...task, backlog }) as Task);
    return this.runAll(kernel, tasks, cost);
  }

  /** Works on each of a table's columns. Very many are taken a group at a time, with other requests let in between. */
  async eachColumn<Item, Result>(
    columns: readonly Item[],
    work: (column: Item, at: number) => Promise<Result>,
  ): Promise<Result[]> {
    const results: Result[] = [];
    for (let first = 0; first < columns.length; first += COLUMNS_PER_TURN) {
      if (first > 0) await nextTurn();
      const group = columns.slice(first, first + COLUMNS_PER_TURN);
      results.push(...(await Promise.all(group.map((column, at) => work(column, first + at)))));
    }
    return results;
  }

  /** Cuts rows into a range for each task. The cuts follow the number of workers, so no result may depend on them. */
  split(rows: number): RowRange[] {
    const { workers } = this.pool;
    const rounds = Math.ceil(rows / workers / MOST_ROWS_PER_TASK);
    return evenRanges(rows, Math.min(workers * rounds, Math.floor(rows / (POOL_THRESHOLD / 2))));
  }

  /** Refuses work that would pass the memory budget, before any of it is allocated. `what` starts the message. */
  async reserve(bytes: number, what: string): Promise<void> {
    const isTick = !this.#isRequest;
    if (promiseMemory(bytes, isTick)) return;
    if (bytes < memoryBudget()) await this.pool.collector.collectAll();
    this.signal.throwIfAborted();
    if (!promiseMemory(bytes, isTick)) throw overBudget(bytes, what);
  }

  withScratch<Result>(work: (borrow: Borrow) => Promise<Result>): Promise<Result> {
    return this.pool.scratch.lend(work);
  }
}

/** One backlog of items, once for each of the tasks. */
export function shareOut(size: number, rowsPerItem: number, tasks: number): Backlog[] {
  const backlog = {
    size,
    tasks,
    leastTaken: Math.ceil(POOL_THRESHOLD / rowsPerItem),
    mostTaken: Math.ceil(Math.max(size / tasks, MOST_ROWS_PER_TASK / rowsPerItem)),
    next: tasks === 1 ? new Uint32Array(1) : new Uint32Array(new SharedArrayBuffer(4)),
  };
  return Array.from({ length: tasks }, () => backlog);
}

/** At least one range, even of no rows. */
export function evenRanges(rows: number, count: number): RowRange[] {
  const ranges = Math.max(1, count);
  const cut = (index: number): number => Math.floor((rows * index) / ranges);
  return Array.from({ length: ranges }, (_, index) => ({ start: cut(index), end: cut(index + 1) }));
}
