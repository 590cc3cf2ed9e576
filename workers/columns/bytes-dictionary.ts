import { allocate, withCapacity } from "./memory.js";

/** The entries of a string (UTF-8) or binary column: entry `code` is `bytes` from `offsets[code]` to the next. */
export interface BytesDictionary {
  readonly kind: "bytes";
  size: number;
  offsets: Uint32Array;
  bytes: Uint8Array;
  /** No two entries are equal, so codes can stand for values. Loading need not hash to make it so; grouping does. */
  unique: boolean;
  /** Open addressing over (hash, code + 1) pairs, kept by `internBytes`. Set it to null when no more will be added. */
  index: Int32Array | null;
}

export function createBytesDictionary(entryCapacity = 0, byteCapacity = 0): BytesDictionary {
  const offsets = allocate(Uint32Array, entryCapacity + 1);
  return { kind: "bytes", size: 0, offsets, bytes: allocate(Uint8Array, byteCapacity), unique: true, index: null };
}

export function entryBytes({ bytes, offsets }: BytesDictionary, code: number): Uint8Array {
  return bytes.subarray(offsets[code], offsets[code + 1]);
}

export function entryText({ bytes, offsets }: BytesDictionary, code: number): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset + offsets[code], offsets[code + 1] - offsets[code]).toString();
}

export function hashBytes(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

/** Below this, a loop copies faster than a call to `set`. */
const SHORT_ENTRY = 48;

function pushEntry(dictionary: BytesDictionary, source: Uint8Array, start: number, end: number): number {
  const code = dictionary.size;
  const at = dictionary.offsets[code];
  const next = at + end - start;
  if (dictionary.offsets.length < code + 2) dictionary.offsets = withCapacity(dictionary.offsets, code + 2);
  if (dictionary.bytes.length < next) dictionary.bytes = withCapacity(dictionary.bytes, next);
  const { bytes } = dictionary;
  if (end - start > SHORT_ENTRY) bytes.set(source.subarray(start, end), at);
  else for (let from = start, to = at; from < end; from++, to++) bytes[to] = source[from];
  dictionary.offsets[code + 1] = next;
  dictionary.size = code + 1;
  return code;
}

/** Adds an entry without looking for an equal one, and returns its code. */
export function appendBytes(dictionary: BytesDictionary, source: Uint8Array, start: number, end: number): number {
  dictionary.unique = false;
  dictionary.index = null;
  return pushEntry(dictionary, source, start, end);
}

/** The place in the index that holds these bytes, or else the free one where they belong. */
function probe(
  dictionary: BytesDictionary,
  index: Int32Array,
  hash: number,
  source: Uint8Array,
  start: number,
  end: number,
): number {
  const { offsets, bytes } = dictionary;
  const mask = index.length - 1;
  for (let place = (hash << 1) & mask; ; place = (place + 2) & mask) {
    const code = index[place + 1] - 1;
    if (code < 0) return place;
    if (index[place] !== hash || offsets[code + 1] - offsets[code] !== end - start) continue;
    let from = start;
    for (let at = offsets[code]; from < end && bytes[at] === source[from]; at++) from++;
    if (from === end) return place;
  }
}

/** The index, made or enlarged so that it is at most half full with one more entry. */
function roomyIndex(dictionary: BytesDictionary): Int32Array {
  const { index: old, size, offsets, bytes } = dictionary;
  if (old !== null && size * 4 < old.length) return old;
  const index = allocate(Int32Array, 2 ** Math.ceil(Math.log2(size * 8 + 32)));
  for (let code = 0; code < size; code++) {
    const hash = hashBytes(bytes, offsets[code], offsets[code + 1]);
    const place = probe(dictionary, index, hash, bytes, offsets[code], offsets[code + 1]);
    if (index[place + 1] !== 0) continue;
    index[place] = hash;
    index[place + 1] = code + 1;
  }
  dictionary.index = index;
  return index;
}

/** The code of the entry with these bytes, which is added if there is none. Only a dictionary's owner may call it. */
export function internBytes(dictionary: BytesDictionary, source: Uint8Array, start: number, end: number): number {
  const index = roomyIndex(dictionary);
  const hash = hashBytes(source, start, end);
  const place = probe(dictionary, index, hash, source, start, end);
  if (index[place + 1] === 0) {
    index[place] = hash;
    index[place + 1] = pushEntry(dictionary, source, start, end) + 1;
  }
  return index[place + 1] - 1;
}

/** The code of the entry with these bytes, or -1, in a dictionary that was filled by interning and keeps its index. */
export function findBytes(dictionary: BytesDictionary, source: Uint8Array, start: number, end: number): number {
  const { index } = dictionary;
  if (index === null) return -1;
  return index[probe(dictionary, index, hashBytes(source, start, end), source, start, end) + 1] - 1;
}

export function internText(dictionary: BytesDictionary, text: string): number {
  const bytes = Buffer.from(text);
  return internBytes(dictionary, bytes, 0, bytes.length);
}

/** Compares two entries: by UTF-16 code unit for text, which is the order of strings, and else by byte. */
export function compareEntries(
  a: BytesDictionary,
  codeA: number,
  b: BytesDictionary,
  codeB: number,
  asText: boolean,
): number {
  const startA = a.offsets[codeA];
  const startB = b.offsets[codeB];
  const lengthA = a.offsets[codeA + 1] - startA;
  const lengthB = b.offsets[codeB + 1] - startB;
  for (let at = 0, shared = Math.min(lengthA, lengthB); at < shared; at++) {
    const byteA = a.bytes[startA + at];
    const byteB = b.bytes[startB + at];
    if (byteA === byteB) continue;
    // UTF-16 puts what takes four bytes (F0 and up) before U+E000 to U+FFFF (EE and EF).
    const isSwapped = asText && byteA >= 0xee && byteB >= 0xee && byteA >= 0xf0 !== byteB >= 0xf0;
    return isSwapped ? byteB - byteA : byteA - byteB;
  }
  return lengthA - lengthB;
}
