/** Strings and binaries that are stored with their lengths, to dictionary codes. */
import { appendBytes, type BytesDictionary, internBytes } from "../../../columns/bytes-dictionary.js";
import { allocate } from "../../../columns/memory.js";
import { viewOf } from "./pages.js";

/**
 * A dictionary with a second index, which holds short entries whole. Finding a value in it touches one place in
 * memory rather than three, and compares words rather than bytes, and so is several times as fast.
 */
export interface LoadingDictionary extends BytesDictionary {
  shortcut?: Shortcut;
}

/** Open addressing. A slot is `width` words: a tag of an entry's code and length, then its bytes padded with zeros. */
interface Shortcut {
  readonly slots: Int32Array;
  readonly width: number;
  readonly mask: number;
  used: number;
}

/** By this many entries it shows whether values repeat. */
const TRIAL_ENTRIES = 1 << 17;
const MOSTLY_DISTINCT = 0.97;
/** Past this, the hash index costs more than the duplicates that it finds. */
const MOST_HASHED_ENTRIES = 1 << 22;
const VALUES_PER_CHECK = 1 << 13;
const LENGTH_BITS = 6;
const LENGTH_MASK = (1 << LENGTH_BITS) - 1;
const MOST_SHORTCUT_WORDS = 1 << 24;

const WIDEST_SLOT = 16;
const BATCH = 256;
const NO_PLACE = 1 << 31;

const staged = new Int32Array(BATCH * WIDEST_SLOT);
const starts = new Int32Array(BATCH);
const places = new Int32Array(BATCH);
const fetched = new Int32Array(BATCH);

function overrun(): Error {
  return new Error("a value runs past the end of its page");
}

/** A shortcut with room for one more check's worth of entries, as wide as the entries so far are long. */
function roomyShortcut(dictionary: LoadingDictionary): Shortcut {
  const { shortcut, offsets, size } = dictionary;
  if (shortcut !== undefined && (shortcut.used * 2 <= shortcut.mask || shortcut.slots.length >= MOST_SHORTCUT_WORDS))
    return shortcut;
  const meanLength = offsets[size] / size;
  const width = meanLength <= 12 ? 4 : meanLength <= 24 ? 8 : WIDEST_SLOT;
  // It starts empty, and fills again as values miss it.
  const count = Math.min(2 ** Math.ceil(Math.log2(size * 3)), MOST_SHORTCUT_WORDS / width);
  dictionary.shortcut = { slots: allocate(Int32Array, count * width), width, mask: count - 1, used: 0 };
  return dictionary.shortcut;
}

/**
 * Copies a batch of values into `staged`, laid out as slots are, but with their lengths for tags, and notes where each
 * belongs. One that cannot be in the shortcut has no place. Gives where the next value starts.
 */
function stage(view: DataView, at: number, count: number, width: number, mask: number): number {
  const longest = (width - 1) << 2;
  const pageEnd = view.byteLength;
  let end = at;
  for (let index = 0; index < count; index++) {
    const length = view.getInt32(end, true);
    const start = end + 4;
    end = start + length;
    if (length < 0 || end > pageEnd) throw overrun();
    const key = Math.imul(index, width);
    starts[index] = start;
    staged[key] = length;
    places[index] = NO_PLACE;
    if (length === 0 || length > longest || start + longest > pageEnd) continue;
    let hash = length;
    for (let word = 1, left = length; word < width; word++, left = (left - 4) | 0) {
      const kept = left >= 4 ? -1 : left > 0 ? (1 << (left << 3)) - 1 : 0;
      const bits = view.getInt32((start + length - left) | 0, true) & kept;
      staged[(key + word) | 0] = bits;
      hash = Math.imul(hash ^ (hash >>> 13) ^ bits, 0x9e3779b1 | 0);
    }
    places[index] = (Math.imul(hash ^ (hash >>> 16), 0x85ebca6b | 0) >>> 8) & mask;
  }
  return end;
}

/** Reads the slots in a loop that waits for none of them, so that memory fetches them side by side. */
function prefetch(slots: Int32Array, width: number, count: number): void {
  for (let index = 0; index < count; index++) fetched[index] = slots[Math.imul(places[index] & ~NO_PLACE, width)];
}

/** Fills `codes` for the staged values. */
function resolve(body: Uint8Array, dictionary: BytesDictionary, shortcut: Shortcut, codes: Int32Array): void {
  const { slots, width, mask } = shortcut;
  for (let index = 0; index < codes.length; index++) {
    const key = Math.imul(index, width);
    const length = staged[key];
    let slot = NO_PLACE;
    let tag = 0;
    for (let place = places[index]; place !== NO_PLACE; place = (place + 1) & mask) {
      slot = Math.imul(place, width);
      tag = slots[slot];
      let difference = (tag & LENGTH_MASK) ^ length;
      for (let word = 1; word < width; word++) difference |= slots[(slot + word) | 0] ^ staged[(key + word) | 0];
      if (difference === 0 || tag === 0) break;
    }
    codes[index] =
      tag === 0 ? internBytes(dictionary, body, starts[index], starts[index] + length) : tag >> LENGTH_BITS;
    if (tag !== 0 || slot === NO_PLACE || shortcut.used * 4 > mask * 3) continue;
    shortcut.used++;
    slots[slot] = (codes[index] << LENGTH_BITS) | length;
    for (let word = 1; word < width; word++) slots[slot + word] = staged[key + word];
  }
}

/** Encodes values from `at` into `codes`, and gives where the next one starts. */
function internShort(body: Uint8Array, at: number, dictionary: LoadingDictionary, codes: Int32Array): number {
  const shortcut = roomyShortcut(dictionary);
  const view = viewOf(body);
  let end = at;
  for (let index = 0; index < codes.length; index += BATCH) {
    const batch = codes.subarray(index, index + BATCH);
    end = stage(view, end, batch.length, shortcut.width, shortcut.mask);
    prefetch(shortcut.slots, shortcut.width, batch.length);
    resolve(body, dictionary, shortcut, batch);
  }
  return end;
}

function addEach(
  add: typeof internBytes,
  body: Uint8Array,
  at: number,
  dictionary: BytesDictionary,
  codes: Int32Array,
): number {
  const view = viewOf(body);
  let end = at;
  for (let index = 0; index < codes.length; index++) {
    const start = end + 4;
    end = start + view.getUint32(end, true);
    if (end > body.length) throw overrun();
    codes[index] = add(dictionary, body, start, end);
  }
  return end;
}

/**
 * Fills `codes`. Equal values share one, until the column turns out to be mostly distinct, as ids are. `rowsBefore` is
 * how many rows the dictionary already serves.
 */
export function encodeByteArrays(
  body: Uint8Array,
  dictionary: LoadingDictionary,
  codes: Int32Array,
  rowsBefore: number,
): void {
  for (let index = 0, at = 0; index < codes.length; index += VALUES_PER_CHECK) {
    const { size, unique } = dictionary;
    const rows = rowsBefore + index;
    const some = codes.subarray(index, index + VALUES_PER_CHECK);
    const repeats = size < rows * MOSTLY_DISTINCT;
    if (!unique || size >= MOST_HASHED_ENTRIES || (size > TRIAL_ENTRIES && !repeats))
      at = addEach(appendBytes, body, at, dictionary, some);
    else if (repeats && size > 0) at = internShort(body, at, dictionary, some);
    else at = addEach(internBytes, body, at, dictionary, some);
  }
}

/** The dictionary without the indexes that only loading needs. */
export function finishLoading({ shortcut: _, ...dictionary }: LoadingDictionary): BytesDictionary {
  return { ...dictionary, index: null };
}
