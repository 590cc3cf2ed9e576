/**
 * Shared memory, and the budget on it.
 *
 * A shared buffer is freed only once every thread that saw it has collected its garbage, and V8 does not count
 * such buffers when it decides to collect. So all threads note what they allocate in one ledger, from which the
 * pool decides when they must collect.
 */
import { TranseptError } from "../../errors/transept-error.js";
import { collectGarbage } from "./garbage.js";
import { joinTally, measureMemory, noteAllocation } from "./memory-use.js";

const BUDGET = 0;
const ALLOCATED_SINCE_COLLECTION = 1;
const LARGE_SINCE_COLLECTION = 2;
/** This and the next. */
const TALLY = 3;
/** Measuring costs more than a smaller allocation does, so those are checked once they add up to this. */
const CHECKED_FROM_BYTES = 1 << 20;
const PROMISED_FROM_BYTES = 1 << 14;
const LARGE_FROM_BYTES = 1 << 16;
/** What an array costs besides its contents. */
const ARRAY_OVERHEAD_BYTES = 256;
/** Small requests may pass the budget by this share, so that a full server still answers them. */
const SMALL_HEADROOM = 0.05;
/** A tick may pass it by more, since it is a table that would fail and not only a request. */
const TICK_HEADROOM = 0.15;
/** Headroom is a share of at least this, since Node itself takes most of a smaller budget. */
const LEAST_HEADROOM_BASE = 512 << 20;
/** After a collection that did not make room, another is not tried for this long. */
const FUTILE_FOR_MS = 100;
const TRUSTED_FOR_MS = 100;

let ledger: BigInt64Array = createLedger(Number.MAX_SAFE_INTEGER);
let uncheckedBytes = 0;
/** Reserved in this turn of the event loop, and not yet allocated. */
let promisedBytes = 0;
let ticksUnderWay = 0;
let lastMeasured = { bytes: 0, ledger: 0, at: Number.NEGATIVE_INFINITY };
let lastRefusal = Number.NEGATIVE_INFINITY;

export function createLedger(budgetBytes: number): BigInt64Array {
  const created = new BigInt64Array(new SharedArrayBuffer(40));
  created[BUDGET] = BigInt(Math.floor(budgetBytes));
  return created;
}

/** Makes this thread allocate against the ledger. */
export function joinLedger(shared: BigInt64Array): void {
  ledger = shared;
  joinTally(shared.subarray(TALLY));
}

export function memoryBudget(): number {
  return Number(ledger[BUDGET]);
}

export function allocatedSinceCollection(): number {
  return Number(Atomics.load(ledger, ALLOCATED_SINCE_COLLECTION));
}

/** The same, without the small arrays that most ticks and small queries make, which V8 soon frees by itself. */
export function largeSinceCollection(): number {
  return Number(Atomics.load(ledger, LARGE_SINCE_COLLECTION));
}

export function noteCollection(): void {
  Atomics.store(ledger, LARGE_SINCE_COLLECTION, 0n);
  Atomics.store(ledger, ALLOCATED_SINCE_COLLECTION, 0n);
}

function memoryInUse(): number {
  const { allocated, resident } = measureMemory();
  lastMeasured = { bytes: Math.max(allocated, resident), ledger: allocatedSinceCollection(), at: performance.now() };
  return lastMeasured.bytes;
}

/** Whether a recent measurement leaves no doubt. Another would cost a small tick a twentieth of its time. */
function isFarBelow(limit: number, bytes: number): boolean {
  const allocatedSince = allocatedSinceCollection() - lastMeasured.ledger;
  const isRecent = allocatedSince >= 0 && performance.now() - lastMeasured.at < TRUSTED_FOR_MS;
  return isRecent && lastMeasured.bytes + allocatedSince + bytes < limit / 2;
}

export function fitsBudget(bytes: number, isTick = ticksUnderWay > 0, promised = 0): boolean {
  const isSmall = bytes < CHECKED_FROM_BYTES;
  uncheckedBytes += bytes + ARRAY_OVERHEAD_BYTES;
  if (uncheckedBytes < CHECKED_FROM_BYTES) return true;
  const headroom = isTick ? TICK_HEADROOM : isSmall ? SMALL_HEADROOM : 0;
  const limit = memoryBudget() + headroom * Math.max(memoryBudget(), LEAST_HEADROOM_BASE);
  if (isFarBelow(limit, promised + bytes)) {
    uncheckedBytes = 0;
    return true;
  }
  // What is resident and not allocated is mostly the allocator's spare room, which a small array will reuse.
  const fits = (isSmall ? measureMemory().allocated : memoryInUse()) + promised + bytes <= limit;
  if (fits) uncheckedBytes = 0;
  return fits;
}

/** Like `fitsBudget`, for the main thread, where the columns of a table all ask before the first of them allocates. */
export function promiseMemory(bytes: number, isTick: boolean): boolean {
  if (!fitsBudget(bytes, isTick, promisedBytes)) return false;
  if (bytes < PROMISED_FROM_BYTES) return true;
  promisedBytes += bytes;
  setImmediate(() => {
    promisedBytes = 0;
  });
  return true;
}

/** Gives this thread a tick's headroom for as long as `work` runs. */
export async function asTick<Result>(work: () => Result | Promise<Result>): Promise<Result> {
  ticksUnderWay++;
  try {
    return await work();
  } finally {
    ticksUnderWay--;
  }
}

/** Refuses what a kernel is about to allocate, if it does not fit. `what` starts the message. */
export function requireMemory(bytes: number, what: string): void {
  if (fitsBudget(bytes)) return;
  // Every column of a wide table fails in turn, and must not each cost a collection.
  if (performance.now() - lastRefusal > FUTILE_FOR_MS) {
    collectGarbage();
    if (fitsBudget(bytes)) return;
    lastRefusal = performance.now();
  }
  throw overBudget(bytes, what);
}

export function formatBytes(bytes: number): string {
  return bytes >= 2 ** 30 ? `${(bytes / 2 ** 30).toFixed(1)} GiB` : `${Math.ceil(bytes / 2 ** 20)} MiB`;
}

export function overBudget(bytes: number, what: string): TranseptError {
  return new TranseptError(
    "RESOURCE_EXHAUSTED",
    `${what} needs ${formatBytes(bytes)} of memory, and ${formatBytes(memoryInUse() + promisedBytes)} of the ` +
      `${formatBytes(memoryBudget())} budget is in use. Ask for less, drop some tables or raise --max-memory.`,
  );
}

export interface ArrayType<View> {
  new (buffer: ArrayBufferLike, byteOffset?: number, length?: number): View;
  readonly BYTES_PER_ELEMENT: number;
}

/** Node 20 has no typed array longer than this. */
const MOST_ELEMENTS = 2 ** 32 - 1;

/** A zeroed array in shared memory. All that grows with a table is allocated here. */
export function allocate<View>(arrayType: ArrayType<View>, length: number): View {
  // Whole words, so that any array can be viewed as any other.
  const bytes = Math.ceil((length * arrayType.BYTES_PER_ELEMENT) / 8) * 8;
  requireMemory(bytes, "This step");
  if (length > MOST_ELEMENTS) {
    throw new TranseptError(
      "RESOURCE_EXHAUSTED",
      `A column of ${length} values is past the limit of ${MOST_ELEMENTS}. Ask for fewer rows.`,
    );
  }
  Atomics.add(ledger, ALLOCATED_SINCE_COLLECTION, BigInt(bytes));
  if (bytes >= LARGE_FROM_BYTES) Atomics.add(ledger, LARGE_SINCE_COLLECTION, BigInt(bytes));
  if (bytes >= CHECKED_FROM_BYTES) noteAllocation(bytes);
  promisedBytes = Math.max(0, promisedBytes - bytes);
  return new arrayType(new SharedArrayBuffer(bytes), 0, length);
}

export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

/** Below this, `set` costs less than a call into Node. */
const BULK_COPY_BYTES = 256;

/** Like `target.set`, which with shared memory goes a byte at a time, ten times as slowly, unless both sides align. */
export function setBytes(target: Uint8Array, source: Uint8Array, at = 0): void {
  if (source.length < BULK_COPY_BYTES) target.set(source, at);
  else Buffer.from(target.buffer, target.byteOffset, target.length).fill(source, at, at + source.length);
}

/** Like `target.fill`, which with shared memory also goes a byte at a time. */
export function fillBytes(target: Uint8Array, byte: number, start: number, end: number): void {
  if (end - start < BULK_COPY_BYTES) target.fill(byte, start, end);
  else Buffer.from(target.buffer, target.byteOffset, target.length).fill(Uint8Array.of(byte), start, end);
}

/** The array itself where it is long enough, or else a copy of at least twice the length, padded with zeros. */
export function withCapacity<View extends ArrayBufferView & { length: number }>(array: View, length: number): View {
  if (array.length >= length) return array;
  const grown = allocate(array.constructor as ArrayType<View>, Math.max(length, array.length * 2, 8));
  bytesOf(grown).set(bytesOf(array));
  return grown;
}

/** Row ids in shared memory, which cross to a worker without a copy. */
export function sharedIds(ids: ArrayLike<number>): Uint32Array {
  const shared = allocate<Uint32Array>(Uint32Array, ids.length);
  shared.set(ids);
  return shared;
}

/** The row ids from `start` up to `end`. */
export function idRange(start: number, end: number): Uint32Array {
  const ids = allocate<Uint32Array>(Uint32Array, end - start);
  for (let index = 0; index < ids.length; index++) ids[index] = start + index;
  return ids;
}
