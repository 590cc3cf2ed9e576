/** Sorts each bucket of records by itself: stably, a digit at a time from the top, and by insertion once it is fine. */
import { allocate } from "../../columns/memory.js";
import { defineKernel } from "../kernel.js";
import { RECORD_WORDS } from "./buckets.js";

const MOST_DIGIT_BITS = 14;
/** Fewer records than this are quicker to insert than to count. */
const FEW = 32;

/** Records from `start` up to `end` that agree in all the words before `word`, and carry that one and the next. */
interface Run {
  readonly start: number;
  readonly end: number;
  readonly word: number;
}

interface Sorter {
  readonly words: readonly Int32Array[];
  readonly records: Int32Array;
  readonly spare: Int32Array;
  readonly counts: Uint32Array;
  readonly waiting: Run[];
}

function followsInLaterWords(words: readonly Int32Array[], from: number, a: number, b: number): boolean {
  for (let word = from; word < words.length; word++) {
    const column = words[word];
    if (column[a >>> 0] !== column[b >>> 0]) return column[a >>> 0] > column[b >>> 0];
  }
  return false;
}

function insertionSort({ words, records }: Sorter, start: number, end: number, word: number): void {
  const hasLaterWords = word + 2 < words.length;
  for (let next = (start + 1) * 3, first = start * 3, last = end * 3; next < last; next += 3) {
    const high = records[next];
    if (records[next - 3] < high) continue;
    const low = records[next + 1];
    const row = records[next + 2];
    let at = next;
    for (; at > first; at -= 3) {
      const otherHigh = records[at - 3];
      const otherLow = records[at - 2];
      if (otherHigh < high || (otherHigh === high && otherLow < low)) break;
      const isTie = otherHigh === high && otherLow === low;
      if (isTie && !(hasLaterWords && followsInLaterWords(words, word + 2, records[at - 1], row))) break;
      records[at] = otherHigh;
      records[at + 1] = otherLow;
      records[at + 2] = records[at - 1];
    }
    records[at] = high;
    records[at + 1] = low;
    records[at + 2] = row;
  }
}

/** Moves on to the next word, for records that all agree in this one. */
function advance({ words, records, waiting }: Sorter, { start, end, word }: Run): void {
  if (word + 1 >= words.length) return;
  const following = words.at(word + 2);
  for (let at = start * 3; at < end * 3; at += 3) {
    records[at] = records[at + 1];
    if (following !== undefined) records[at + 1] = following[records[at + 2] >>> 0];
  }
  waiting.push({ start, end, word: word + 1 });
}

/** Orders a run by one digit, and leaves in `counts` where the records of each of its values end. */
function distribute({ records, spare, counts }: Sorter, run: Run, least: number, shift: number, digits: number): void {
  const [first, last] = [run.start * 3, run.end * 3];
  counts.fill(0, 0, digits);
  for (let at = first; at < last; at += 3) counts[(records[at] - least) >>> shift]++;
  for (let digit = 0, passed = 0; digit < digits; digit++) {
    const count = counts[digit];
    counts[digit] = passed;
    passed += count;
  }
  for (let at = first; at < last; at += 3) {
    const high = records[at];
    const to = counts[(high - least) >>> shift]++ * 3;
    spare[to] = high;
    spare[to + 1] = records[at + 1];
    spare[to + 2] = records[at + 2];
  }
  records.set(spare.subarray(0, last - first), first);
}

/** Sorts the small pieces of a distributed run, many in one go, and queues the large ones. */
function finishPieces(sorter: Sorter, { start, end, word }: Run, digits: number): void {
  const { counts, waiting } = sorter;
  let unsorted = start;
  for (let digit = 0, from = start; digit < digits; digit++) {
    const to = start + counts[digit];
    if (to - from > FEW) {
      insertionSort(sorter, unsorted, from, word);
      waiting.push({ start: from, end: to, word });
      unsorted = to;
    }
    from = to;
  }
  insertionSort(sorter, unsorted, end, word);
}

function refine(sorter: Sorter, run: Run): void {
  const { records } = sorter;
  const { start, end } = run;
  let least = records[start * 3];
  let most = least;
  for (let at = start * 3; at < end * 3; at += 3) {
    const high = records[at];
    if (high < least) least = high;
    if (high > most) most = high;
  }
  if (least === most) {
    advance(sorter, run);
    return;
  }
  const digitBits = Math.min(MOST_DIGIT_BITS, 32 - Math.clz32(end - start));
  const shift = Math.max(0, 32 - Math.clz32(most - least) - digitBits);
  const digits = ((most - least) >>> shift) + 1;
  distribute(sorter, run, least, shift, digits);
  finishPieces(sorter, run, digits);
}

interface BucketSort {
  readonly words: readonly Int32Array[];
  readonly records: Int32Array;
  /** Where each bucket starts, and then where the last one ends. */
  readonly starts: readonly number[];
  /** Takes the row ids, at the positions of their records. */
  readonly sorted: Uint32Array;
}

function copyIds(records: Int32Array, sorted: Uint32Array, start: number, end: number): void {
  for (let at = start; at < end; at++) sorted[at] = records[at * 3 + 2];
}

export const sortBucketsKernel = defineKernel(import.meta.url, function sortBuckets(task: BucketSort): void {
  const { words, records, starts, sorted } = task;
  const buckets = starts.slice(1).map((end, at) => ({ start: starts[at], end, word: 0 }));
  const largest = Math.max(...buckets.map(({ start, end }) => end - start));
  const spare = allocate(Int32Array, largest * RECORD_WORDS);
  const counts = new Uint32Array(Math.min(1 << MOST_DIGIT_BITS, largest * 2));
  const sorter: Sorter = { words, records, spare, counts, waiting: [] };
  for (const bucket of buckets) {
    for (let run: Run | undefined = bucket; run !== undefined; run = sorter.waiting.pop()) {
      if (run.end - run.start > FEW) refine(sorter, run);
      else insertionSort(sorter, run.start, run.end, run.word);
    }
    copyIds(records, sorted, bucket.start, bucket.end);
  }
});
