/** Parquet's mix of repeated and bit-packed runs, in which it keeps levels, dictionary indexes and booleans. */
import { readVarInt } from "hyparquet/src/thrift.js";
import { viewOf } from "./pages.js";

/** What indexes stand for: `lanes` words each. */
export interface Lookup {
  readonly words: Int32Array;
  readonly lanes: number;
}

export const BITS: Lookup = { words: Int32Array.of(0, 1), lanes: 1 };

/** A value is read as the word that starts at its first byte, and so may reach this far past a run. */
const OVERREACH = 8;
/** A wider value may not fit in the word that starts at its first byte. */
const WIDEST_IN_A_WORD = 25;

function strayIndex(): Error {
  return new Error("a value is not in its dictionary");
}

// These loops take most of the time that reading takes, so each sees one shape of data and does one thing.

/** Four narrow indexes fit in one word, so it takes `start` and `end` a multiple of four apart. */
function unpackFours(
  view: DataView,
  from: number,
  width: number,
  table: Int32Array,
  out: Int32Array,
  start: number,
  end: number,
): void {
  const mask = (1 << width) - 1;
  const last = table.length - 1;
  for (let to = start, bit = 0; to < end; to = (to + 4) | 0, bit = (bit + width * 4) | 0) {
    const word = view.getInt32((from + (bit >> 3)) | 0, true) >>> (bit & 7);
    const a = word & mask;
    const b = (word >>> width) & mask;
    const c = (word >>> (width << 1)) & mask;
    const d = (word >>> (width * 3)) & mask;
    if (((last - a) | (last - b) | (last - c) | (last - d)) < 0) throw strayIndex();
    out[to] = table[a];
    out[(to + 1) | 0] = table[b];
    out[(to + 2) | 0] = table[c];
    out[(to + 3) | 0] = table[d];
  }
}

function unpackSingles(
  view: DataView,
  from: number,
  width: number,
  table: Int32Array,
  out: Int32Array,
  start: number,
  end: number,
): void {
  const mask = (1 << width) - 1;
  const size = table.length;
  for (let to = start, bit = 0; to < end; to++, bit = (bit + width) | 0) {
    const index = (view.getInt32((from + (bit >> 3)) | 0, true) >> (bit & 7)) & mask;
    if (index >= size) throw strayIndex();
    out[to] = table[index];
  }
}

function unpackPairs(
  view: DataView,
  from: number,
  width: number,
  table: Int32Array,
  out: Int32Array,
  start: number,
  end: number,
): void {
  const mask = (1 << width) - 1;
  const size = table.length;
  for (let to = start, bit = 0; to < end; to += 2, bit = (bit + width) | 0) {
    const index = ((view.getInt32((from + (bit >> 3)) | 0, true) >> (bit & 7)) & mask) << 1;
    if (index >= size) throw strayIndex();
    out[to] = table[index];
    out[to + 1] = table[index + 1];
  }
}

function repeat(index: number, { words, lanes }: Lookup, out: Int32Array, row: number, count: number): void {
  if (index * lanes >= words.length) throw strayIndex();
  if (lanes === 1) out.fill(words[index], row, row + count);
  else for (let to = row * 2; to < (row + count) * 2; to++) out[to] = words[index * 2 + (to & 1)];
}

/** Unpacks `count` indexes from `view` at `from`, and writes what they stand for from `row` on. */
export function unpack(
  view: DataView,
  from: number,
  width: number,
  lookup: Lookup,
  out: Int32Array,
  row: number,
  count: number,
): void {
  const length = Math.ceil((count * width) / 8);
  if (from + length > view.byteLength) throw new Error("a page ends in the middle of its values");
  if (from + length + OVERREACH > view.byteLength) {
    const padded = new Uint8Array(length + OVERREACH);
    padded.set(new Uint8Array(view.buffer, view.byteOffset + from, length));
    unpack(viewOf(padded), 0, width, lookup, out, row, count);
  } else if (width > WIDEST_IN_A_WORD || length >= 2 ** 28) {
    for (let at = 0; at < count; at++) {
      const word = view.getBigUint64(from + Math.floor((at * width) / 8), true);
      repeat(Number(BigInt.asUintN(width, word >> BigInt((at * width) % 8))), lookup, out, row + at, 1);
    }
  } else if (lookup.lanes === 1 && width <= 8 && count % 4 === 0) {
    unpackFours(view, from, width, lookup.words, out, row, row + count);
  } else if (lookup.lanes === 1) {
    unpackSingles(view, from, width, lookup.words, out, row, row + count);
  } else {
    unpackPairs(view, from, width, lookup.words, out, row * 2, (row + count) * 2);
  }
}

/** Writes what the first `count` indexes of the runs stand for, from `row` on. */
export function expandRuns(
  runs: Uint8Array,
  width: number,
  lookup: Lookup,
  out: Int32Array,
  row: number,
  count: number,
): void {
  if (width > 32) throw new Error(`a page has indexes of ${width} bits`);
  const reader = { view: viewOf(runs), offset: 0 };
  for (let done = 0; done < count; ) {
    const header = readVarInt(reader) >>> 0;
    const isPacked = (header & 1) === 1;
    const length = Math.min(isPacked ? (header >>> 1) * 8 : header >>> 1, count - done);
    if (isPacked) {
      unpack(reader.view, reader.offset, width, lookup, out, row + done, length);
      reader.offset += (header >>> 1) * width;
    } else {
      let index = 0;
      for (let shift = 0; shift < width; shift += 8) index |= reader.view.getUint8(reader.offset++) << shift;
      repeat(index >>> 0, lookup, out, row + done, length);
    }
    done += length;
  }
}

/** Whether runs of single bits are plainly all ones, as the levels of a page without nulls are. */
export function isAllOnes(runs: Uint8Array, count: number): boolean {
  const reader = { view: viewOf(runs), offset: 0 };
  for (let left = count; left > 0; ) {
    const header = readVarInt(reader) >>> 0;
    if ((header & 1) === 0) {
      if (runs[reader.offset++] !== 1) return false;
      left -= header >>> 1;
      continue;
    }
    for (let bytes = header >>> 1; bytes > 0 && left > 0; bytes--, left -= 8) {
      const wanted = left >= 8 ? 0xff : (1 << left) - 1;
      if ((runs[reader.offset++] & wanted) !== wanted) return false;
    }
  }
  return true;
}
