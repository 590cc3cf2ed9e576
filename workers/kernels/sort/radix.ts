/** Sorts each bucket of records by itself: stably, a digit at a time from the top, and by insertion once it is fine. */
import { allocate } from "../../columns/memory.js";
import { defineKernel, type RowRange } from "../kernel.js";
import { RECORD_WORDS } from "./buckets.js";
import { compileRecordLoops, type RecordArrays, type RecordLoops } from "./record-loops.js";

const MOST_DIGIT_BITS = 15;
/** No more records than this are quicker to insert than to count. */
const FEW = 32;

/** Records that agree in all the words before `word`, and carry that one and the next. */
interface Run extends RowRange {
  readonly word: number;
}

interface Sorter extends RecordArrays {
  readonly loops: RecordLoops;
  readonly waiting: Run[];
}

/** Moves on to the next word, for records that all agree in this one. */
function advance({ words, records, waiting }: Sorter, { start, end, word }: Run): void {
  if (word + 1 >= words.length) return;
  const following = words.at(word + 2);
  for (let at = start * RECORD_WORDS; at < end * RECORD_WORDS; at += RECORD_WORDS) {
    records[at] = records[at + 1];
    if (following !== undefined) records[at + 1] = following[records[at + 2] >>> 0];
  }
  waiting.push({ start, end, word: word + 1 });
}

/** Orders a run by one more digit. Digits with few records are finished, many in one go, and the others wait. */
function refine(sorter: Sorter, run: Run): void {
  const { loops, records, spare, counts, waiting } = sorter;
  const { start, end, word } = run;
  const [least, most] = loops.measure(start, end);
  if (least === most) {
    advance(sorter, run);
    return;
  }
  const digitBits = Math.min(MOST_DIGIT_BITS, 32 - Math.clz32(end - start));
  const shift = Math.max(0, 32 - Math.clz32(most - least) - digitBits);
  const digits = ((most - least) >>> shift) + 1;
  counts.fill(0, 0, digits);
  loops.count(start, end, least, shift);
  const crowded = loops.accumulate(digits, FEW);
  loops.spread(start, end, least, shift);
  let done = 0;
  for (const digit of crowded) {
    const [from, to] = [digit === 0 ? 0 : counts[digit - 1], counts[digit]];
    loops.insert(start + done, start + from, done, word);
    records.set(spare.subarray(from * RECORD_WORDS, to * RECORD_WORDS), (start + from) * RECORD_WORDS);
    waiting.push({ start: start + from, end: start + to, word });
    done = to;
  }
  loops.insert(start + done, end, done, word);
}

interface BucketSort extends Pick<RecordArrays, "words" | "records" | "sorted"> {
  /** Where each bucket starts, and then where the last one ends. */
  readonly starts: readonly number[];
}

/** Writes the row ids of some buckets, in order, to their places in `sorted`. */
export const sortBucketsKernel = defineKernel(import.meta.url, function sortBuckets({ starts, ...given }: BucketSort) {
  const buckets = starts.slice(1).map((end, at) => ({ start: starts[at], end, word: 0 }));
  const largest = Math.max(...buckets.map(({ start, end }) => end - start));
  const spare = allocate(Int32Array, largest * RECORD_WORDS);
  const arrays = { ...given, spare, counts: allocate(Uint32Array, Math.min(1 << MOST_DIGIT_BITS, largest * 2)) };
  const loops = compileRecordLoops(arrays, starts[buckets.length] - starts[0]);
  const sorter: Sorter = { ...arrays, loops, waiting: [] };
  for (const bucket of buckets.filter(({ start, end }) => start < end)) {
    for (let run: Run | undefined = bucket; run !== undefined; run = sorter.waiting.pop()) refine(sorter, run);
    loops.copyIds(bucket.start, bucket.end);
  }
});
