/** Kernels that misbehave. */
import { threadId } from "node:worker_threads";
import { defineKernel } from "../../../dist/workers/kernels/kernel.js";

defineKernel(import.meta.url, function thread() {
  return threadId;
});

defineKernel(import.meta.url, function exit() {
  process.exit(7);
});

defineKernel(import.meta.url, function throwLater() {
  return new Promise(() =>
    setTimeout(() => {
      throw new Error("out of the blue");
    }),
  );
});

/** Counts in `state[0]` until `state[1]` is set. */
defineKernel(import.meta.url, function spin(state) {
  while (Atomics.load(state, 1) === 0) {
    Atomics.add(state, 0, 1);
    Atomics.wait(state, 1, 0, 2);
  }
});
