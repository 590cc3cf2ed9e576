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

function overrun(): Error {
  return new Error("a value runs past the end of its page");
}

/** A shortcut with room for one more check's worth of entries, as wide as the entries so far are long. */
function roomyShortcut(dictionary: LoadingDictionary): Shortcut {
  const { shortcut, offsets, size } = dictionary;
  if (shortcut !== undefined && (shortcut.used * 2 <= shortcut.mask || shortcut.slots.length >= MOST_SHORTCUT_WORDS))
    return shortcut;
  const meanLength = offsets[size] / size;
  const width = meanLength <= 12 ? 4 : meanLength <= 24 ? 8 : 16;
  // It starts empty, and fills again as values miss it.
  const count = Math.min(2 ** Math.ceil(Math.log2(size * 4)), MOST_SHORTCUT_WORDS / width);
  dictionary.shortcut = { slots: allocate(Int32Array, count * width), width, mask: count - 1, used: 0 };
  return dictionary.shortcut;
}

/** Encodes values from `at` into `codes`, and gives where the next one starts. */
function internShort(body: Uint8Array, at: number, dictionary: LoadingDictionary, codes: Int32Array): number {
  const shortcut = roomyShortcut(dictionary);
  const { slots, width, mask } = shortcut;
  const view = viewOf(body);
  const [longest, lastWholeEnd] = [(width - 1) * 4, body.length - 4];
  const key = new Int32Array(width);
  let end = at;
  for (let index = 0; index < codes.length; index++) {
    const length = view.getInt32(end, true);
    const start = end + 4;
    end = start + length;
    if (length <= 0 || length > longest || end > lastWholeEnd) {
      if (length < 0 || end > body.length) throw overrun();
      codes[index] = internBytes(dictionary, body, start, end);
      continue;
    }
    const words = (length + 3) >> 2;
    let hash = length;
    for (let word = 1; word <= words; word++) {
      const whole = view.getInt32(start + word * 4 - 4, true);
      key[word] = word < words ? whole : whole & (-1 >>> ((words * 4 - length) * 8));
      hash = Math.imul(hash ^ (hash >>> 13) ^ key[word], 0x9e3779b1);
    }
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    for (let place = (hash >>> 8) & mask; ; place = (place + 1) & mask) {
      const slot = place * width;
      const tag = slots[slot];
      let difference = (tag & LENGTH_MASK) ^ length;
      for (let word = 1; word <= words; word++) difference |= slots[slot + word] ^ key[word];
      if (difference === 0) {
        codes[index] = tag >> LENGTH_BITS;
        break;
      }
      if (tag !== 0) continue;
      codes[index] = internBytes(dictionary, body, start, end);
      if (shortcut.used * 4 > mask * 3) break;
      shortcut.used++;
      slots[slot] = (codes[index] << LENGTH_BITS) | length;
      for (let word = 1; word <= words; word++) slots[slot + word] = key[word];
      break;
    }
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
