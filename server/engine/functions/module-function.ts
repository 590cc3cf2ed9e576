/** Runs a module's function in the pool, never on the main thread, so that one that is stuck can be stopped. */

import { TranseptError } from "../../../errors/transept-error.js";
import { NOT_IN_CALL } from "../../../functions/caller.js";
import { DEFAULT_TIMEOUT_MILLIS, type Declaration } from "../../../functions/declaration.js";
import { RowFailure } from "../../../functions/row-failure.js";
import { type Column, sliceColumn } from "../../../workers/columns/column.js";
import { allocate } from "../../../workers/columns/memory.js";
import { roomForNumbers } from "../../../workers/functions/batches.js";
import { callModuleKernel } from "../../../workers/functions/call-module.js";
import type { FunctionAddress } from "../../../workers/functions/modules.js";
import { resultOf } from "../../../workers/functions/outcome.js";
import { type Callee, declaredType, type Invocation } from "../../formula/calls/callee.js";
import { Context, evenRanges, POOL_THRESHOLD } from "../context.js";

/** Nothing says what a row costs, so even a few are shared out. */
const LEAST_ROWS_PER_TASK = 256;
/** Long enough that two threads never write to one cache line. */
const PROGRESS_WORDS = 32;
const MOST_WATCH_MILLIS = 1000;

/** How far a task has got, as the main thread last saw it. */
class Watch {
  readonly progress = allocate<Int32Array>(Int32Array, PROGRESS_WORDS).fill(NOT_IN_CALL);
  readonly #start: number;
  readonly #declaration: Declaration;
  #row = NOT_IN_CALL;
  #since = 0;

  constructor(start: number, declaration: Declaration) {
    this.#start = start;
    this.#declaration = declaration;
  }

  /** The rows of the call that it is in, if it is in one. */
  get place(): { row: number; rows: number } | undefined {
    const [row, batchStart, batchRows] = this.progress;
    if (row === NOT_IN_CALL) return undefined;
    return { row: this.#start + batchStart + row, rows: this.#declaration.batch ? batchRows : 1 };
  }

  /** Looks again, and gives a failure if it has been in one call for too long. */
  overrun(timeoutMillis: number): RowFailure | undefined {
    const { row = NOT_IN_CALL, rows } = this.place ?? {};
    if (row !== this.#row || row === NOT_IN_CALL) [this.#row, this.#since] = [row, performance.now()];
    return performance.now() - this.#since > timeoutMillis ? RowFailure.overran(timeoutMillis, row, rows) : undefined;
  }

  /** A worker that is lost in the middle of a call was lost by the function. */
  blame(caught: unknown): unknown {
    const { place } = this;
    if (place === undefined || !(caught instanceof TranseptError)) return caught;
    return new RowFailure(place.row, caught.message, { rows: place.rows, code: caught.code });
  }
}

async function callInPool(
  address: FunctionAddress,
  declaration: Declaration,
  { args, rows, wanted }: Invocation,
  outer: Context,
): Promise<Column[]> {
  outer.signal.throwIfAborted();
  const { timeoutMillis = DEFAULT_TIMEOUT_MILLIS } = declaration;
  const stop = new AbortController();
  const context = new Context(outer.pool, stop.signal);
  const whole = roomForNumbers(wanted, rows);
  const count = Math.max(
    outer.split(rows).length,
    Math.min(outer.pool.workers, Math.floor(rows / LEAST_ROWS_PER_TASK)),
  );
  const tasks = evenRanges(rows, count).map(({ start, end }) => {
    const watch = new Watch(start, declaration);
    const slices = {
      args: args.map((arg) => sliceColumn(arg, start, end)),
      target: whole && sliceColumn(whole, start, end),
    };
    const task = { address, declaration, ...slices, rows: end - start, wanted, progress: watch.progress };
    const done = context.run(callModuleKernel, task, POOL_THRESHOLD).then(
      (outcome) => resultOf(outcome, start),
      (caught) => Promise.reject(stop.signal.aborted ? stop.signal.reason : watch.blame(caught)),
    );
    // It is awaited in its turn, unless an earlier task has already failed.
    done.catch(() => undefined);
    return { watch, done, target: slices.target };
  });
  const look = (): void => {
    const overrun = tasks.map(({ watch }) => watch.overrun(timeoutMillis)).find((failure) => failure !== undefined);
    if (overrun !== undefined) stop.abort(overrun);
  };
  const watching = setInterval(look, Math.min(timeoutMillis / 4, MOST_WATCH_MILLIS));
  const cancel = (): void => stop.abort(outer.signal.reason);
  outer.signal.addEventListener("abort", cancel);
  try {
    const results: (Column[] | undefined)[] = [];
    for (const { done } of tasks) results.push(await done);
    // The pool lets a job that has been stopped finish, if it does so soon.
    stop.signal.throwIfAborted();
    if (results.every((pieces) => pieces === undefined)) return [whole as Column];
    return results.flatMap((pieces, at) => pieces ?? (tasks[at].target as Column));
  } catch (caught) {
    stop.abort(caught);
    throw caught;
  } finally {
    clearInterval(watching);
    outer.signal.removeEventListener("abort", cancel);
  }
}

export function moduleCallee(name: string, address: FunctionAddress, declaration: Declaration): Callee {
  const { returns, takes } = declaration;
  const parameters = takes?.map((type) => [declaredType(name, type)]);
  return {
    name,
    isInClient: false,
    resultType: returns === undefined ? undefined : declaredType(name, returns),
    signature: parameters && { parameters, optionalCount: 0, isVariadic: false },
    call: (invocation, context) => callInPool(address, declaration, invocation, context),
  };
}
