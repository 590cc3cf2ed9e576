/**
 * How much memory the process has taken.
 *
 * Its resident size leaves out what has been allocated and not yet written, such as every column of a result whose
 * tasks are still queued. So each thread also adds what it holds to a total. A thread's buffers may be freed without
 * its knowing, and it may die, so the total is counted afresh after each collection.
 */

const TOTAL = 0;
const ROUND = 1;

let tally: BigInt64Array = new BigInt64Array(2);
/** This thread's part of the total, in the round in which it last reported. */
let own = { round: 0n, bytes: 0 };

export function joinTally(shared: BigInt64Array): void {
  tally = shared;
  own = { round: 0n, bytes: 0 };
}

function report(bytes: number): void {
  const round = Atomics.load(tally, ROUND);
  Atomics.add(tally, TOTAL, BigInt(bytes - (round === own.round ? own.bytes : 0)));
  own = { round, bytes };
}

/** Tells the other threads at once. */
export function noteAllocation(bytes: number): void {
  report(own.bytes + bytes);
}

/** Brings this thread's part up to date. `allocated` is the heaps and buffers of all threads, written to or not. */
export function measureMemory(): { allocated: number; resident: number } {
  const { rss, heapTotal, arrayBuffers } = process.memoryUsage();
  report(heapTotal + arrayBuffers);
  return { allocated: Number(Atomics.load(tally, TOTAL)), resident: rss };
}

/** Every thread should then measure. */
export function startRecount(): void {
  Atomics.add(tally, ROUND, 1n);
  Atomics.store(tally, TOTAL, 0n);
}
