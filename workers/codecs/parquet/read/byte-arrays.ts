/** Strings and binaries that are stored with their lengths, to dictionary codes. */
import { appendBytes, type BytesDictionary, internBytes } from "../../../columns/bytes-dictionary.js";
import { allocate } from "../../../columns/memory.js";
import { LoopBuilder } from "../../../kernels/loop-builder.js";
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
const NO_PLACE = -1;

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

/** Encodes a batch of values from `at` into `codes`, and gives where the next one starts. */
type BatchEncoder = (view: DataView, at: number, codes: Int32Array, shortcut: Shortcut, miss: Miss) => number;
/** Gives the code of a value that is not in the shortcut. */
type Miss = (start: number, length: number) => number;

const encoders = new Map<number, BatchEncoder>();

/**
 * The loops over a slot's words are unrolled, and a batch goes in three passes: hashing, then touching each slot
 * without waiting for it, so that memory fetches them side by side, and then comparing.
 */
function compileEncoder(width: number): BatchEncoder {
  const loop = new LoopBuilder();
  const [keys, starts, places, touched] = [width, 1, 1, 1].map((words) => loop.bind(new Int32Array(BATCH * words)));
  // By a value's length: which bits of each word are its own.
  const owned = Int32Array.from({ length: (LENGTH_MASK + 1) * width }, (_, at) => {
    const bytes = Math.floor(at / width) - ((at % width) - 1) * 4;
    return bytes >= 4 ? -1 : 2 ** (Math.max(0, bytes) * 8) - 1;
  });
  const eachWord = (source: (word: number) => string): string =>
    Array.from({ length: width - 1 }, (_, at) => source(at + 1)).join("\n");
  const longest = (width - 1) * 4;
  return loop.compile(
    `function (view, at, codes, shortcut, miss) {
      const { slots, mask } = shortcut, count = codes.length, pageEnd = view.byteLength;
      for (let index = 0; index < count; index++) {
        const length = view.getInt32(at, true), start = at + 4, key = index * ${width};
        at = start + length;
        if (length < 0 || at > pageEnd) throw ${loop.bind(overrun)}();
        ${starts}[index] = start;
        ${keys}[key] = length;
        if (length === 0 || length > ${longest} || start + ${longest} > pageEnd) {
          ${places}[index] = ${NO_PLACE};
          continue;
        }
        let hash = length, bits = 0;
        ${eachWord(
          (
            word,
          ) => `bits = view.getInt32(start + ${word * 4 - 4}, true) & ${loop.bind(owned)}[length * ${width} + ${word}];
            ${keys}[key + ${word}] = bits;
            hash = Math.imul(hash ^ (hash >>> 13) ^ bits, 0x2c1b3c6d);`,
        )}
        ${places}[index] = (Math.imul(hash ^ (hash >>> 16), 0x297a2d39) >>> 8) & mask;
      }
      for (let index = 0; index < count; index++) ${touched}[index] = slots[(${places}[index] & mask) * ${width}];
      for (let index = 0; index < count; index++) {
        const key = index * ${width}, length = ${keys}[key];
        let slot = ${NO_PLACE}, tag = 0;
        for (let place = ${places}[index]; place !== ${NO_PLACE}; place = (place + 1) & mask) {
          slot = place * ${width};
          tag = slots[slot];
          const difference = ((tag & ${LENGTH_MASK}) ^ length)
            ${eachWord((word) => `| (slots[slot + ${word}] ^ ${keys}[key + ${word}])`)};
          if (difference === 0 || tag === 0) break;
        }
        codes[index] = tag === 0 ? miss(${starts}[index], length) : tag >> ${LENGTH_BITS};
        if (tag !== 0 || slot === ${NO_PLACE} || shortcut.used * 4 > mask * 3) continue;
        shortcut.used++;
        slots[slot] = (codes[index] << ${LENGTH_BITS}) | length;
        ${eachWord((word) => `slots[slot + ${word}] = ${keys}[key + ${word}];`)}
      }
      return at;
    }`,
    0,
  );
}

/** Encodes values from `at` into `codes`, and gives where the next one starts. */
function internShort(body: Uint8Array, at: number, dictionary: LoadingDictionary, codes: Int32Array): number {
  const shortcut = roomyShortcut(dictionary);
  const encode = encoders.get(shortcut.width) ?? compileEncoder(shortcut.width);
  encoders.set(shortcut.width, encode);
  const view = viewOf(body);
  const miss: Miss = (start, length) => internBytes(dictionary, body, start, start + length);
  let end = at;
  for (let index = 0; index < codes.length; index += BATCH)
    end = encode(view, end, codes.subarray(index, index + BATCH), shortcut, miss);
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
