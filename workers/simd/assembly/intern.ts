/**
 * Strings to codes, in a mirror of a dictionary. Its index is open addressing over slots of sixteen bytes, so a short
 * string is found by one read and one comparison. A slot's first word is a tag of the code plus one and the length. The
 * rest is the string, padded with zeros, or else the length and hash of a long one.
 */
import { copyLoosely } from "./copy";

const LONGEST_SHORT: u32 = 12;
const LENGTH_BITS: u32 = 4;
const LENGTH_MASK: u32 = (1 << LENGTH_BITS) - 1;
/** Values are hashed, and their slots touched, this many at a time, so that memory fetches the slots side by side. */
const BATCH: u32 = 256;
/** A value's key, then the address and length of its bytes, then its place in the index. */
const PENDING_BYTES: u32 = 32;

let batch: usize = 0;
let index: usize = 0;
let placeMask: u32 = 0;
let offsets: usize = 0;
let bytes: usize = 0;
let size: u32 = 0;

/** The number of slots is a power of two. */
export function resetMirror(batchAt: usize, indexAt: usize, slots: u32, offsetsAt: usize, bytesAt: usize): void {
  batch = batchAt;
  index = indexAt;
  placeMask = (slots - 1) * 16;
  offsets = offsetsAt;
  bytes = bytesAt;
  size = 0;
  memory.fill(index, 0, slots * 16);
}

export function mirrorSize(): u32 {
  return size;
}

function mix(hash: u64, word: u64): u64 {
  return (hash ^ (hash >>> 32) ^ word) * ((u64(0xd6e8feb8) << 32) | 0x6659fd93);
}

function longKey(start: usize, length: u32): v128 {
  let hash: u64 = 0;
  const last = start + length - 8;
  for (let at = start; at < last; at += 8) hash = mix(hash, load<u64>(at));
  return i64x2((u64(length) << 32) | (LONGEST_SHORT + 1), mix(hash, load<u64>(last)));
}

function shortKey(start: usize, length: u32): v128 {
  const owned = i8x16.lt_s(i8x16(0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11), i8x16.splat(i8(length)));
  return i32x4.replace_lane(v128.and(v128.load(start - 4), owned), 0, length);
}

function note(pending: usize, start: usize, length: u32): void {
  const key = length > LONGEST_SHORT ? longKey(start, length) : shortKey(start, length);
  const hash = mix(mix(mix(0, i64x2.extract_lane(key, 0)), i64x2.extract_lane(key, 1)), 0);
  v128.store(pending, key);
  store<usize>(pending, start, 16);
  store<u32>(pending, length, 20);
  store<u32>(pending, u32(hash >>> 32) & placeMask, 24);
}

/** Whether a long entry has the bytes of a pending value of the same length. */
function holds(code: u32, pending: usize): bool {
  const entry = bytes + load<u32>(offsets + code * 4);
  const start = load<usize>(pending, 16);
  const last = load<u32>(pending, 20) - 8;
  let difference = load<u64>(entry + last) ^ load<u64>(start + last);
  for (let at: u32 = 0; at < last; at += 8) difference |= load<u64>(entry + at) ^ load<u64>(start + at);
  return difference === 0;
}

function add(slot: usize, pending: usize): u32 {
  const used = load<u32>(offsets + size * 4);
  const length = load<u32>(pending, 20);
  copyLoosely(bytes + used, load<usize>(pending, 16), length);
  store<u32>(offsets + ++size * 4, used + length);
  v128.store(slot, v128.load(pending));
  store<u32>(slot, load<u32>(pending) | (size << LENGTH_BITS));
  return size - 1;
}

function codeOf(pending: usize): u32 {
  const key = v128.load(pending);
  let place = load<u32>(pending, 24);
  for (; load<u32>(index + place) !== 0; place = (place + 16) & placeMask) {
    const slot = v128.load(index + place);
    if (v128.any_true(v128.xor(v128.and(slot, i32x4(LENGTH_MASK, -1, -1, -1)), key))) continue;
    const tag = load<u32>(index + place);
    const code = (tag >>> LENGTH_BITS) - 1;
    if ((tag & LENGTH_MASK) <= LONGEST_SHORT || holds(code, pending)) return code;
  }
  return add(index + place, pending);
}

function findBatch(batchEnd: usize, codes: usize): void {
  for (let pending = batch; pending < batchEnd; pending += PENDING_BYTES)
    store<u32>(pending, load<u32>(index + load<u32>(pending, 24)), 28);
  for (let pending = batch, to = codes; pending < batchEnd; pending += PENDING_BYTES, to += 4)
    store<u32>(to, codeOf(pending));
}

/** Codes values that each follow their length. Gives how many bytes they took, or -1 if they run past the end. */
export function internPlain(values: usize, valuesEnd: usize, count: u32, codes: usize): i32 {
  let at = values;
  for (let first: u32 = 0; first < count; first += BATCH) {
    const batchEnd = batch + min<u32>(BATCH, count - first) * PENDING_BYTES;
    for (let pending = batch; pending < batchEnd; pending += PENDING_BYTES) {
      const length = load<u32>(at);
      at += 4;
      if (at > valuesEnd || length > valuesEnd - at) return -1;
      note(pending, at, length);
      at += length;
    }
    findBatch(batchEnd, codes + first * 4);
  }
  return i32(at - values);
}

/** Codes the entries of a dictionary. Those that lie in the mirror's own place are indexed where they are. */
export function internEntries(entryOffsets: usize, entryBytes: usize, count: u32, codes: usize): void {
  let at = entryOffsets;
  for (let first: u32 = 0; first < count; first += BATCH) {
    const batchEnd = batch + min<u32>(BATCH, count - first) * PENDING_BYTES;
    for (let pending = batch; pending < batchEnd; pending += PENDING_BYTES, at += 4)
      note(pending, entryBytes + load<u32>(at), load<u32>(at, 4) - load<u32>(at));
    findBatch(batchEnd, codes + first * 4);
  }
}
