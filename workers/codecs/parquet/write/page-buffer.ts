import type { BytesDictionary } from "../../../columns/bytes-dictionary.js";
import { setBytes } from "../../../columns/memory.js";
import { LENGTH_BYTES, type ShortEntries, writeShort } from "./short-entries.js";

type Integers = Int32Array | Uint8Array;

/** Whole groups of eight, and few enough that a run's header is one byte. */
const PACKED_RUN = 63 * 8;

function runEnd(values: Integers, start: number): number {
  const value = values[start];
  let end = start + 1;
  while (end < values.length && values[end] === value) end++;
  return end;
}

/** With the bits left over from a byte, two values of this width still fit in a word. */
const WIDEST_PAIRED = 12;

/** Packs whole groups of eight with no branch, two values at a time. It may write three bytes past them. */
function packPairs(values: Int32Array, width: number, base: number, view: DataView, to: number): void {
  const [shift, least] = [width | 0, base | 0];
  let word = 0;
  let bits = 0;
  for (let index = 0, at = to | 0; index < values.length; index = (index + 2) | 0) {
    word |= ((values[index] - least) | ((values[(index + 1) | 0] - least) << shift)) << bits;
    view.setInt32(at, word, true);
    bits = (bits + shift + shift) | 0;
    at = (at + (bits >> 3)) | 0;
    word >>= bits & ~7;
    bits &= 7;
  }
}

/** The body of one page, as it is put together. */
export class PageBuffer {
  #bytes = new Uint8Array(0);
  #view = new DataView(this.#bytes.buffer);
  #length = 0;

  /** What has been written. The buffer then starts again, over the same memory. */
  take(): Uint8Array {
    const taken = this.#bytes.subarray(0, this.#length);
    this.#length = 0;
    return taken;
  }

  byte(value: number): void {
    this.#makeRoom(1);
    this.#bytes[this.#length++] = value;
  }

  bytes(source: Uint8Array): void {
    this.#makeRoom(source.length);
    setBytes(this.#bytes, source, this.#length);
    this.#length += source.length;
  }

  /** The listed entries of a dictionary, each after its length. */
  entries({ bytes, offsets }: BytesDictionary, codes: Int32Array): void {
    const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let index = 0; index < codes.length; ) {
      this.#makeRoom(LENGTH_BYTES + offsets[codes[index] + 1] - offsets[codes[index]]);
      index = this.#entriesThatFit(source, offsets, codes, index);
    }
  }

  /** The same, from entries that are laid out already. */
  shortEntries(entries: ShortEntries, codes: Int32Array): void {
    this.#makeRoom(codes.length * entries.width * 4);
    this.#length = writeShort(entries, codes, this.#view, this.#length);
  }

  #entriesThatFit(source: DataView, offsets: Uint32Array, codes: Int32Array, first: number): number {
    const [view, room] = [this.#view, this.#bytes.length];
    let to = this.#length;
    let index = first;
    for (; index < codes.length; index++) {
      let from = offsets[codes[index]];
      const end = offsets[codes[index] + 1];
      if (to + LENGTH_BYTES + end - from > room) break;
      view.setUint32(to, end - from, true);
      for (to += LENGTH_BYTES; from + 4 <= end; from += 4, to += 4)
        view.setInt32(to, source.getInt32(from, true), true);
      while (from < end) view.setUint8(to++, source.getUint8(from++));
    }
    this.#length = to;
    return index;
  }

  /** Values less `base`, of `width` bits each, from the low bit up, padded to a multiple of eight values. */
  packed(values: Integers, start: number, end: number, width: number, base = 0): void {
    const size = Math.ceil((end - start) / 8) * width;
    this.#makeRoom(size + 4);
    const view = this.#view;
    let to = this.#length;
    this.#length += size;
    if (values instanceof Int32Array && width <= WIDEST_PAIRED && (end - start) % 8 === 0) {
      packPairs(values.subarray(start, end), width, base, view, to);
      return;
    }
    let word = 0;
    let bits = 0;
    for (let index = start; index < end; index++) {
      const value = (values[index] - base) | 0;
      word |= value << bits;
      bits += width;
      if (bits < 32) continue;
      view.setInt32(to, word, true);
      to += 4;
      bits -= 32;
      word = value >>> (width - bits);
    }
    for (; to < this.#length; to += 4, word = 0) view.setInt32(to, word, true);
  }

  /** Parquet's mixture of repeated and bit-packed runs. */
  runs(values: Integers, width: number, base = 0): void {
    for (let start = 0; start < values.length; ) {
      const blockEnd = Math.min(start + PACKED_RUN, values.length);
      const repeatEnd = runEnd(values, start);
      if (repeatEnd >= blockEnd) {
        this.#repeated((values[start] - base) | 0, repeatEnd - start, width);
        start = repeatEnd;
      } else {
        this.byte(Math.ceil((blockEnd - start) / 8) * 2 + 1);
        this.packed(values, start, blockEnd, width, base);
        start = blockEnd;
      }
    }
  }

  /** The definition levels of a flat column, after their length. Without a validity, all rows have a value. */
  levels(validity: Uint8Array | undefined, rows: number): void {
    this.#makeRoom(4);
    const start = this.#length;
    this.#length += 4;
    if (validity === undefined) this.#repeated(1, rows, 1);
    else this.runs(validity, 1);
    this.#view.setUint32(start, this.#length - start - 4, true);
  }

  #repeated(value: number, count: number, width: number): void {
    let header = count * 2;
    for (; header >= 0x80; header = Math.floor(header / 0x80)) this.byte((header % 0x80) | 0x80);
    this.byte(header);
    for (let bit = 0; bit < width; bit += 8) this.byte(value >>> bit);
  }

  #makeRoom(more: number): void {
    if (this.#length + more <= this.#bytes.length) return;
    const grown = new Uint8Array(Math.max(this.#length + more + 1024, this.#bytes.length * 2));
    grown.set(this.#bytes.subarray(0, this.#length));
    this.#bytes = grown;
    this.#view = new DataView(grown.buffer);
  }
}
