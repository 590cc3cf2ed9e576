/** Strings and binaries, as page values. */
import {
  type BytesDictionary,
  compareEntries,
  createBytesDictionary,
  entryBytes,
  internBytes,
} from "../../../columns/bytes-dictionary.js";
import type { ChunkOptions } from "./chunk.js";
import { type Entries, LENGTH_BYTES, type PageBuffer } from "./page-buffer.js";
import { byDictionary, positionsFor, type ValueEncoding } from "./value-encoding.js";

/** A table with a place for each code is worth making unless the dictionary has far more codes than the chunk. */
const MOST_CODES_PER_VALUE = 8;
/** Looking for the codes in use stops once all are found. */
const CODES_PER_CHECK = 1 << 12;
/** Copying an entry into the workspace costs less than writing it this many times from there saves. */
const LEAST_REPEATS = 2;
const MOST_COPIED_BYTES = 16 << 20;

function markUsed(codes: Int32Array, isUsed: Uint8Array): void {
  for (let index = 0; index < codes.length; index++) isUsed[codes[index]] = 1;
}

/** Each code once, in ascending order, so that visiting their entries goes through memory in one direction. */
function codesInUse(codes: Int32Array, dictionarySize: number): Int32Array {
  const isUsed = new Uint8Array(dictionarySize);
  for (let start = 0, unseen = 0; start < codes.length && unseen >= 0; start += CODES_PER_CHECK) {
    markUsed(codes.subarray(start, start + CODES_PER_CHECK), isUsed);
    unseen = isUsed.indexOf(0, unseen);
  }
  const used = new Int32Array(Math.min(dictionarySize, codes.length));
  let size = 0;
  for (let code = 0; code < dictionarySize; code++) if (isUsed[code] === 1) used[size++] = code;
  return used.subarray(0, size);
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

/**
 * One code for each distinct value, and the place among those of each that is `used`. Undefined if they pass a
 * limit. Values that are known to differ need no hashing.
 */
function distinctCodes(
  { bytes, offsets }: BytesDictionary,
  used: Int32Array,
  allDiffer: boolean,
  limits: ChunkOptions,
): { distinct: Int32Array; places: Int32Array } | undefined {
  const seen = allDiffer ? undefined : createBytesDictionary();
  const [distinct, places] = [new Int32Array(used.length), new Int32Array(used.length)];
  let [size, sizeInBytes] = [0, 0];
  for (let index = 0; index < used.length; index++) {
    const code = used[index];
    places[index] = seen === undefined ? size : internBytes(seen, bytes, offsets[code], offsets[code + 1]);
    if (places[index] < size) continue;
    distinct[size++] = code;
    sizeInBytes += offsets[code + 1] - offsets[code];
    if (size > limits.dictionaryKeys || sizeInBytes > limits.dictionaryBytes) return undefined;
  }
  return { distinct: distinct.subarray(0, size), places };
}

function placesOfValues(codes: Int32Array, used: Int32Array, places: Int32Array, dictionarySize: number): Int32Array {
  const [byCode, positions] = [new Int32Array(dictionarySize), positionsFor(codes.length)];
  for (let index = 0; index < used.length; index++) byCode[used[index]] = places[index];
  for (let index = 0; index < codes.length; index++) positions[index] = byCode[codes[index]];
  return positions;
}

/** The length that all the values have, as ids and hashes do, if there is one. */
function commonLength({ offsets }: BytesDictionary, used: Int32Array): number | undefined {
  const length = used.length === 0 ? 0 : offsets[used[0] + 1] - offsets[used[0]];
  for (let index = 1; index < used.length; index++)
    if (offsets[used[index] + 1] - offsets[used[index]] !== length) return undefined;
  return length;
}

function plainPageEnd({ offsets }: BytesDictionary, codes: Int32Array, start: number, bytes: number): number {
  let end = start;
  for (let size = 0; end < codes.length; end++) {
    size += LENGTH_BYTES + offsets[codes[end] + 1] - offsets[codes[end]];
    if (size > bytes) break;
  }
  return end;
}

/** The entries, if they are few enough for `count` values to repay copying them. */
function repeatedEntries({ bytes, offsets, size }: BytesDictionary, count: number): Entries | undefined {
  if (size * LEAST_REPEATS > count || offsets[size] > MOST_COPIED_BYTES) return undefined;
  return { bytes: bytes.subarray(0, offsets[size]), offsets: offsets.subarray(0, size + 1) };
}

export function encodeStrings(codes: Int32Array, dictionary: BytesDictionary, limits: ChunkOptions): ValueEncoding {
  const writePlain = (page: PageBuffer, some: Int32Array): void => page.entries(dictionary, some);
  const isSparse = dictionary.size > codes.length * MOST_CODES_PER_VALUE;
  const used = isSparse ? codes : codesInUse(codes, dictionary.size);
  const bounds = boundsOf(dictionary, used);
  const found = bounds && distinctCodes(dictionary, used, dictionary.unique && !isSparse, limits);
  if (found !== undefined) {
    const { distinct, places } = found;
    const isWhole = distinct.length === dictionary.size;
    const positions = isSparse ? places : isWhole ? codes : placesOfValues(codes, used, places, dictionary.size);
    return byDictionary(positions, { size: distinct.length, write: (page) => writePlain(page, distinct) }, bounds);
  }
  const length = commonLength(dictionary, used);
  const repeated = repeatedEntries(dictionary, codes.length);
  return {
    bounds,
    pageEnd: (start, bytes) =>
      length === undefined
        ? plainPageEnd(dictionary, codes, start, bytes)
        : start + Math.floor(bytes / (LENGTH_BYTES + length)),
    write: (page, start, end) =>
      repeated === undefined
        ? writePlain(page, codes.subarray(start, end))
        : page.repeatedEntries(repeated, codes.subarray(start, end)),
  };
}
