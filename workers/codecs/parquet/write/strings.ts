/** Strings and binaries, as page values. */
import {
  type BytesDictionary,
  compareEntries,
  createBytesDictionary,
  entryBytes,
  internBytes,
} from "../../../columns/bytes-dictionary.js";
import type { ChunkOptions } from "./chunk.js";
import type { PageBuffer } from "./page-buffer.js";
import { byDictionary, type ValueEncoding } from "./value-encoding.js";

const LENGTH_BYTES = 4;
/** A table with a place for each code is worth making unless the dictionary has far more codes than the chunk. */
const MOST_CODES_PER_VALUE = 8;

/**
 * The codes in use, and each value's position among them. A small chunk of a large dictionary takes each value for a
 * new one.
 */
function codesInUse(codes: Int32Array, dictionarySize: number): { used: Int32Array; positions: Int32Array } {
  const positions = new Int32Array(codes.length);
  if (dictionarySize > codes.length * MOST_CODES_PER_VALUE)
    return { used: codes, positions: positions.map((_, at) => at) };
  const known = new Int32Array(dictionarySize).fill(-1);
  const used = new Int32Array(Math.min(dictionarySize, codes.length));
  let size = 0;
  for (let index = 0; index < codes.length; index++) {
    const code = codes[index];
    if (known[code] < 0) {
      used[size] = code;
      known[code] = size++;
    }
    positions[index] = known[code];
  }
  return { used: used.subarray(0, size), positions };
}

/** Parquet orders by byte, where the engine orders text by UTF-16 code unit. */
function boundsOf(dictionary: BytesDictionary, used: Int32Array): ValueEncoding["bounds"] {
  if (used.length === 0) return undefined;
  let [min, max] = [used[0], used[0]];
  for (let index = 1; index < used.length; index++) {
    if (compareEntries(dictionary, used[index], dictionary, max, false) > 0) max = used[index];
    else if (compareEntries(dictionary, used[index], dictionary, min, false) < 0) min = used[index];
  }
  return { min: entryBytes(dictionary, min).slice(), max: entryBytes(dictionary, max).slice() };
}

/** One code for each distinct value, with `positions` made to match. Undefined if they pass a limit. */
function distinctCodes(
  { bytes, offsets }: BytesDictionary,
  used: Int32Array,
  positions: Int32Array,
  limits: ChunkOptions,
): Int32Array | undefined {
  const seen = createBytesDictionary();
  const [distinct, merged] = [new Int32Array(used.length), new Int32Array(used.length)];
  for (let index = 0; index < used.length; index++) {
    merged[index] = internBytes(seen, bytes, offsets[used[index]], offsets[used[index] + 1]);
    distinct[merged[index]] = used[index];
    if (seen.size > limits.dictionaryKeys || seen.offsets[seen.size] > limits.dictionaryBytes) return undefined;
  }
  if (seen.size < used.length)
    for (let index = 0; index < positions.length; index++) positions[index] = merged[positions[index]];
  return distinct.subarray(0, seen.size);
}

function plainSize({ offsets }: BytesDictionary, codes: Int32Array): number {
  let size = codes.length * LENGTH_BYTES;
  for (let index = 0; index < codes.length; index++) size += offsets[codes[index] + 1] - offsets[codes[index]];
  return size;
}

function plainPageEnd({ offsets }: BytesDictionary, codes: Int32Array, start: number, bytes: number): number {
  let end = start;
  for (let size = 0; end < codes.length; end++) {
    size += LENGTH_BYTES + offsets[codes[end] + 1] - offsets[codes[end]];
    if (size > bytes) break;
  }
  return end;
}

export function encodeStrings(codes: Int32Array, dictionary: BytesDictionary, limits: ChunkOptions): ValueEncoding {
  const writePlain = (page: PageBuffer, some: Int32Array): void =>
    page.entries(dictionary.bytes, dictionary.offsets, some, plainSize(dictionary, some));
  const { used, positions } = codesInUse(codes, dictionary.size);
  const bounds = boundsOf(dictionary, used);
  const distinct = used.length === 0 ? undefined : distinctCodes(dictionary, used, positions, limits);
  if (distinct !== undefined)
    return byDictionary(positions, { size: distinct.length, write: (page) => writePlain(page, distinct) }, bounds);
  return {
    bounds,
    pageEnd: (start, bytes) => plainPageEnd(dictionary, codes, start, bytes),
    write: (page, start, end) => writePlain(page, codes.subarray(start, end)),
  };
}
