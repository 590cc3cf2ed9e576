/** What each thread of the pool runs. */
import { BroadcastChannel } from "node:worker_threads";
import { workerData } from "piscina";
import { type ErrorCode, TranseptError } from "../errors/transept-error.js";
import { collectGarbage, joinLedger } from "./columns/memory.js";
import { findKernel } from "./kernels/kernel.js";

export interface WorkerSettings {
  readonly ledger: BigInt64Array;
  /** The channel on which the pool asks every thread to collect its garbage, and on which each says that it has. */
  readonly collectionChannel: string;
}

export interface Job {
  readonly module: string;
  readonly name: string;
  readonly task: unknown;
}

/** Cloning an error between threads drops its code, so a failure travels as data. */
export type Outcome =
  { readonly result: unknown } | { readonly code: ErrorCode; readonly message: string; readonly stack?: string };

const settings = workerData as WorkerSettings;
joinLedger(settings.ledger);

const collections = new BroadcastChannel(settings.collectionChannel);
collections.onmessage = (event) => {
  if ((event as MessageEvent).data !== "collect") return;
  collectGarbage();
  collections.postMessage("collected");
};
collections.unref();

export default async function runJob({ module, name, task }: Job): Promise<Outcome> {
  try {
    const kernel = await findKernel(module, name);
    return { result: await kernel.run(task as never) };
  } catch (caught) {
    const { code, message } = TranseptError.from(caught);
    return { code, message, stack: caught instanceof Error ? caught.stack : undefined };
  }
}
