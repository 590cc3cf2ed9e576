/** The hot loops of the sort within a bucket. Each takes the records from `start` up to `end`. */
import { inBlocks, LoopBuilder } from "../loop-builder.js";

/** A record is three words: two of its key, high and low, and its row id. */
export interface RecordArrays {
  readonly words: readonly Int32Array[];
  readonly records: Int32Array;
  /** Holds a run while it is being reordered. */
  readonly spare: Int32Array;
  readonly counts: Uint32Array;
  readonly sorted: Uint32Array;
}

export interface RecordLoops {
  /** The least and the greatest high word. */
  measure(start: number, end: number): [least: number, most: number];
  /** Counts the records of each digit, which is their high word less `least`, shifted. */
  count(start: number, end: number, least: number, shift: number): void;
  /** Turns the counts into where each digit starts, and gives the digits that have more than `few` records. */
  accumulate(digits: number, few: number): number[];
  /** Copies the records to `spare` in the order of their digits. `counts` is left with where each digit ends. */
  spread(start: number, end: number, least: number, shift: number): void;
  /** Copies records back from `spare`, from position `from` on, and sorts them by insertion. They carry `word`. */
  insert(start: number, end: number, from: number, word: number): void;
  copyIds(start: number, end: number): void;
}

function followsInWords(words: readonly Int32Array[], from: number, a: number, b: number): boolean {
  for (let word = from; word < words.length; word++) {
    const column = words[word];
    if (column[a >>> 0] !== column[b >>> 0]) return column[a >>> 0] > column[b >>> 0];
  }
  return false;
}

export function compileRecordLoops(arrays: RecordArrays, rows: number): RecordLoops {
  const builder = new LoopBuilder();
  const [words, records, spare, counts, sorted] = (["words", "records", "spare", "counts", "sorted"] as const).map(
    (name) => builder.bind(arrays[name]),
  );
  const eachRecord = "for (let at = start * 3, last = end * 3; at < last; at += 3)";
  const followsLater =
    arrays.words.length > 2 ? `${builder.bind(followsInWords)}(${words}, word + 2, ${records}[to - 1], row)` : "false";
  const [range, crowded] = [new Int32Array(2), [] as number[]];
  const [least, most] = [0, 1].map((side) => `${builder.bind(range)}[${side}]`);
  const source = `{
    measure(start, end) {
      let least = ${least}, most = ${most};
      ${eachRecord} {
        const high = ${records}[at];
        if (high < least) least = high;
        if (high > most) most = high;
      }
      ${least} = least; ${most} = most;
    },
    count(start, end, least, shift) {
      ${eachRecord} ${counts}[(${records}[at] - least) >>> shift]++;
    },
    accumulate(start, end, passed, few) {
      for (let digit = start; digit < end; digit++) {
        const count = ${counts}[digit];
        if (count > few) ${builder.bind(crowded)}.push(digit);
        ${counts}[digit] = passed;
        passed += count;
      }
      return passed;
    },
    spread(start, end, least, shift) {
      ${eachRecord} {
        const high = ${records}[at];
        const to = ${counts}[(high - least) >>> shift]++ * 3;
        ${spare}[to] = high;
        ${spare}[to + 1] = ${records}[at + 1];
        ${spare}[to + 2] = ${records}[at + 2];
      }
    },
    insert(start, end, first, offset, word) {
      ${eachRecord} {
        const high = ${spare}[at + offset], low = ${spare}[at + offset + 1], row = ${spare}[at + offset + 2];
        let to = at;
        for (; to > first; to -= 3) {
          const otherHigh = ${records}[to - 3];
          if (otherHigh < high) break;
          const otherLow = ${records}[to - 2];
          if (otherHigh === high && (otherLow < low || (otherLow === low && !${followsLater}))) break;
          ${records}[to] = otherHigh;
          ${records}[to + 1] = otherLow;
          ${records}[to + 2] = ${records}[to - 1];
        }
        ${records}[to] = high;
        ${records}[to + 1] = low;
        ${records}[to + 2] = row;
      }
    },
    copyIds(start, end) {
      for (let at = start; at < end; at++) ${sorted}[at] = ${records}[at * 3 + 2];
    },
  }`;
  const blocks = builder.compile<Record<keyof RecordLoops, (...numbers: number[]) => number>>(source, rows);
  return {
    measure(start, end) {
      range.set([0x7fffffff, -0x80000000]);
      inBlocks(blocks.measure, start, end);
      return [range[0], range[1]];
    },
    count: (start, end, base, shift) => inBlocks((from, to) => blocks.count(from, to, base, shift), start, end),
    accumulate(digits, few) {
      let passed = 0;
      const visit = (from: number, to: number): void => {
        passed = blocks.accumulate(from, to, passed, few);
      };
      inBlocks(visit, 0, digits);
      return crowded.splice(0);
    },
    spread: (start, end, base, shift) => inBlocks((from, to) => blocks.spread(from, to, base, shift), start, end),
    insert: (start, end, source, word) =>
      inBlocks((from, to) => blocks.insert(from, to, start * 3, (source - start) * 3, word), start, end),
    copyIds: (start, end) => inBlocks(blocks.copyIds, start, end),
  };
}
