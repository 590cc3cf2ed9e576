/** Loaded into a server, it makes the formula `tan(x)` misbehave in the pool's threads for some `x`. */
import { appendFileSync } from "node:fs";
import { isMainThread } from "node:worker_threads";

const { tan } = Math;
const never = new Int32Array(new SharedArrayBuffer(4));

if (!isMainThread) {
  Math.tan = (x) => {
    if (x === -1) process.exit(1);
    // It never returns, and shows that it is running.
    while (x === -2) {
      appendFileSync(process.env.HEARTBEAT, ".");
      Atomics.wait(never, 0, 0, 20);
    }
    if (x === -3) Atomics.wait(never, 0, 0, 1500);
    return tan(x);
  };
}
