/**
 * The first pass of the sort, in which all the threads deal rows into buckets that fit in a core's cache. Rows are
 * counted in fine bins, by their top bits, and adjacent bins share a bucket, so skewed keys still spread evenly.
 */
import { allocate } from "../../columns/memory.js";
import { defineKernel, type RowRange } from "../kernel.js";
import { inBlocks, LoopBuilder } from "../loop-builder.js";

/** A row travels as a record: two words of its key, and its id. */
export const RECORD_WORDS = 3;

const MOST_BIN_BITS = 16;
const BUCKET_ROWS = 1 << 14;
/** With more buckets than this to write to, the cache holds none of them. */
const MOST_BUCKETS = 1024;

/** How many of a key's top bits choose its bin. */
export function binBitsFor(rows: number): number {
  return Math.max(1, Math.min(MOST_BIN_BITS, Math.ceil(Math.log2(rows)) - 6));
}

interface Binning extends RowRange {
  readonly words: readonly Int32Array[];
  readonly binBits: number;
}

/** Runs some source for each `row` of a range, with its first word as `high`, and its `bin`. */
function visitBins({ words, binBits, start, end }: Binning, body: (builder: LoopBuilder) => string): void {
  const builder = new LoopBuilder();
  const source = `(start, end) => {
    for (let row = start; row < end; row++) {
      const high = ${builder.bind(words[0])}[row], bin = (high >> ${32 - binBits}) + ${1 << (binBits - 1)};
      ${body(builder)}
    }
  }`;
  inBlocks(builder.compile(source, end - start), start, end);
}

export const countBinsKernel = defineKernel(import.meta.url, function countBins(task: Binning): Uint32Array {
  const counts = allocate(Uint32Array, 1 << task.binBits);
  visitBins(task, (builder) => `${builder.bind(counts)}[bin]++;`);
  return counts;
});

export interface Buckets {
  readonly bucketOfBin: Uint16Array;
  /** Where each bucket starts, and then where the last one ends. */
  readonly starts: readonly number[];
  /** For each task, where its rows start in each bucket. */
  readonly cursors: readonly Uint32Array[];
}

/** Plans the buckets from each task's count of each bin. Its cost does not grow with the rows. */
export function planBuckets(counts: readonly Uint32Array[], rows: number): Buckets {
  const bucketOfBin = allocate(Uint16Array, counts[0].length);
  const cursors = counts.map(() => new Uint32Array(MOST_BUCKETS + 1));
  const wanted = Math.max(BUCKET_ROWS, rows / MOST_BUCKETS);
  const starts = [0];
  for (let bin = 0, passed = 0; bin < bucketOfBin.length; bin++) {
    if (passed - starts[starts.length - 1] >= wanted) starts.push(passed);
    const bucket = starts.length - 1;
    bucketOfBin[bin] = bucket;
    for (let task = 0; task < counts.length; task++) {
      cursors[task][bucket] += counts[task][bin];
      passed += counts[task][bin];
    }
  }
  for (const [bucket, start] of starts.entries()) {
    let next = start;
    for (const cursor of cursors) [cursor[bucket], next] = [next, next + cursor[bucket]];
  }
  return { bucketOfBin, starts: [...starts, rows], cursors };
}

interface Dealing extends Binning {
  readonly bucketOfBin: Uint16Array;
  readonly cursor: Uint32Array;
  readonly records: Int32Array;
}

export const dealRowsKernel = defineKernel(import.meta.url, function dealRows(task: Dealing): void {
  const { words, bucketOfBin, cursor, records } = task;
  // A key of one word repeats it, which changes no order.
  const second = words.at(1) ?? words[0];
  visitBins(task, (builder) => {
    const into = builder.bind(records);
    return `const at = ${builder.bind(cursor)}[${builder.bind(bucketOfBin)}[bin]]++ * ${RECORD_WORDS};
      ${into}[at] = high;
      ${into}[at + 1] = ${builder.bind(second)}[row];
      ${into}[at + 2] = row;`;
  });
});
