/**
 * A thread's WebAssembly memory, in named regions. Its loops cannot see columns, so data is copied in and out, which
 * pays only where a loop does much for each byte. What a region holds lasts until the region's next use.
 */
import { TranseptError } from "../../errors/transept-error.js";
import { beforeCollecting } from "../columns/garbage.js";
import { bytesOf, requireMemory, setBytes } from "../columns/memory.js";
import { instantiateLoops, type Loops } from "./loops.js";

/** Results leave in blocks of about this many values, which stay in the cache. */
export const BLOCK_VALUES = 1 << 13;
/** Loops may overrun a region by this much, at either end. */
const SLACK_BYTES = 64;
const MOST_BYTES = 2 ** 32;
/** After a collection, a region starts as large as it was, up to this. */
const MOST_REMEMBERED_BYTES = 8 << 20;

const remembered = {
  /** A block of indexes or codes. */
  block: BLOCK_VALUES * 4,
  /** A block of what they stand for, or a loop's own notes. */
  values: BLOCK_VALUES * 8,
  input: 0,
  /** An expanded page, or one that is being put together. */
  page: 0,
  /** What indexes are looked up in. */
  table: 0,
  // A dictionary, and the index of a mirror of one.
  offsets: 0,
  entries: 0,
  index: 0,
};

export type Region = keyof typeof remembered;
type Sizes = Record<Region, number>;
const REGIONS = Object.keys(remembered) as Region[];

function eachRegion(numberFor: (region: Region) => number): Sizes {
  return Object.fromEntries(REGIONS.map((region) => [region, numberFor(region)])) as Sizes;
}

export class Workspace {
  readonly loops: Loops;
  readonly sizes: Sizes;
  /** Where each region starts. */
  readonly at: Sizes;
  readonly #bytes: Uint8Array;
  readonly #holders = new Map<Region, object>();

  constructor(sizes: Sizes) {
    let end = SLACK_BYTES;
    this.sizes = sizes;
    this.at = eachRegion((region) => {
      end += sizes[region] + SLACK_BYTES;
      return end - sizes[region] - SLACK_BYTES;
    });
    if (end >= MOST_BYTES)
      throw new TranseptError("RESOURCE_EXHAUSTED", "A page and its dictionary pass 4 GiB. Use smaller pages.");
    const { loops, buffer } = instantiateLoops(end);
    this.loops = loops;
    this.#bytes = new Uint8Array(buffer);
  }

  /** Copies data to the start of a region, unless it is in the workspace already. Gives its address. */
  put(region: Region, data: ArrayBufferView): number {
    if (data.buffer === this.#bytes.buffer) return data.byteOffset;
    this.#holders.delete(region);
    setBytes(this.view(region, data.byteLength), bytesOf(data));
    return this.at[region];
  }

  /** Like `put`, for data that never changes, which is not copied again while the region still holds it. */
  keep(region: Region, data: ArrayBufferView): number {
    if (this.holds(region, data)) return this.at[region];
    const address = this.put(region, data);
    if (address === this.at[region]) this.noteHolder(region, data);
    return address;
  }

  view(region: Region, length: number): Uint8Array {
    return this.#bytes.subarray(this.at[region], this.at[region] + length);
  }

  words(region: Region, count: number): Int32Array {
    return new Int32Array(this.#bytes.buffer, this.at[region], count);
  }

  /** Notes whose data a region holds, until something else is put there. */
  noteHolder(region: Region, holder: object): void {
    this.#holders.set(region, holder);
  }

  holds(region: Region, holder: object): boolean {
    return this.#holders.get(region) === holder;
  }
}

let current: Workspace | undefined;
// A weak reference would not do, since it keeps every workspace that a task has outgrown until the task ends.
beforeCollecting(() => {
  current = undefined;
});

function sizeFor(needed: number): number {
  const step = 2 ** Math.max(16, Math.min(26, Math.ceil(Math.log2(needed))));
  return Math.ceil(needed / step) * step;
}

/** This thread's workspace. One that is too small is replaced rather than grown, so views of it stay valid. */
export function workspaceFor(needs: Partial<Sizes>): Workspace {
  const had = current?.sizes ?? remembered;
  const fits = (region: Region): boolean => (needs[region] ?? 0) <= had[region];
  if (current !== undefined && REGIONS.every(fits)) return current;
  const sizes = eachRegion((region) => (fits(region) ? had[region] : sizeFor(needs[region] as number)));
  current = undefined;
  requireMemory(
    REGIONS.reduce((sum, region) => sum + (needs[region] ?? 0), 0),
    "One page",
  );
  for (const region of REGIONS) remembered[region] = Math.min(sizes[region], MOST_REMEMBERED_BYTES);
  current = new Workspace(sizes);
  return current;
}
