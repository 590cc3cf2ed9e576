import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/**
 * Between tasks a thread holds no column, so a collection would discard the hidden classes of tasks and columns, and with
 * them every kernel's optimised code. V8 keeps a class whose constructor and prototype it finds on the stack.
 */
const KEPT_ON_THE_STACK = [
  ...[Object, Array, Buffer, DataView, SharedArrayBuffer, Float32Array, Float64Array, BigInt64Array, BigUint64Array],
  ...[Int8Array, Int16Array, Int32Array, Uint8Array, Uint16Array, Uint32Array],
].flatMap((maker) => [maker, maker.prototype]);

const releases: (() => void)[] = [];
let collector: (() => void) | undefined;

function collect(): void {
  if (collector === undefined) {
    setFlagsFromString("--expose-gc");
    // Otherwise buffers are freed some time after the collection, and the budget still sees them.
    setFlagsFromString("--no-concurrent-array-buffer-sweeping");
    collector = runInNewContext("gc") as () => void;
  }
  collector();
}

/** Has a cache of this thread's let go of its memory before each collection. */
export function beforeCollecting(release: () => void): void {
  releases.push(release);
}

/** Collects this thread's garbage. */
export function collectGarbage(): void {
  for (const release of releases) release();
  Reflect.apply(collect, undefined, KEPT_ON_THE_STACK);
}
