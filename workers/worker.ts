/** What each thread of the pool runs. */
import { BroadcastChannel } from "node:worker_threads";
import { workerData } from "piscina";
import { type ErrorCode, TranseptError } from "../errors/transept-error.js";
import { collectGarbage } from "./columns/garbage.js";
import { asTick, joinLedger } from "./columns/memory.js";
import { measureMemory } from "./columns/memory-use.js";
import { findKernel } from "./kernels/kernel.js";

export interface WorkerSettings {
  readonly ledger: BigInt64Array;
  /** The channel on which the pool asks every thread to collect or count, and on which each says that it has. */
  readonly collectionChannel: string;
}

export interface Job {
  readonly module: string;
  readonly name: string;
  readonly task: unknown;
  /** It serves a live table, and may use the headroom above the memory budget. */
  readonly isTick?: boolean;
}

/** Cloning an error between threads drops its code, so a failure travels as data. */
export type Outcome =
  { readonly result: unknown } | { readonly code: ErrorCode; readonly message: string; readonly stack?: string };

const settings = workerData as WorkerSettings;
joinLedger(settings.ledger);

const collections = new BroadcastChannel(settings.collectionChannel);
collections.onmessage = (event) => {
  const { data } = event as MessageEvent;
  if (data === "collect") collectGarbage();
  else if (data === "count") measureMemory();
  else return;
  collections.postMessage(`${data}ed`);
};
collections.unref();

export default async function runJob({ module, name, task, isTick }: Job): Promise<Outcome> {
  try {
    const kernel = await findKernel(module, name);
    const run = (): unknown => kernel.run(task as never);
    return { result: await (isTick ? asTick(run) : run()) };
  } catch (caught) {
    const { code, message } = TranseptError.from(caught);
    return { code, message, stack: caught instanceof Error ? caught.stack : undefined };
  }
}
