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

/** The steps of a batch. Each is a small function with no calls in it, which V8 compiles to far better code. */
interface Encoder {
  /** Notes each value's start, words and place, and gives where the next value starts, or -1 past the page's end. */
  hash(view: DataView, at: number, count: number, mask: number): number;
  /** Gives codes to the values that are in the shortcut. It lists the others in `missed`, and counts them. */
  match(slots: Int32Array, mask: number, count: number): number;
  /** Puts a missed value, which now has its code, in the shortcut. */
  remember(shortcut: Shortcut, index: number): void;
}

const [starts, lengths, places, missed, found] = Array.from({ length: 5 }, () => new Int32Array(BATCH));
const encoders = new Map<number, Encoder>();

/** The loops over a slot's words are unrolled. */
function compileEncoder(width: number): Encoder {
  const loop = new LoopBuilder();
  const [$starts, $lengths, $places, $missed, $found] = [starts, lengths, places, missed, found].map((array) =>
    loop.bind(array),
  );
  const keys = loop.bind(new Int32Array(BATCH * width));
  // By a value's length: which bits of each word are its own.
  const owned = Int32Array.from({ length: (LENGTH_MASK + 1) * width }, (_, at) => {
    const bytes = Math.floor(at / width) - ((at % width) - 1) * 4;
    return bytes >= 4 ? -1 : 2 ** (Math.max(0, bytes) * 8) - 1;
  });
  const eachWord = (source: (word: number) => string): string =>
    Array.from({ length: width - 1 }, (_, at) => source(at + 1)).join("\n");
  const [longest, shift] = [(width - 1) * 4, Math.log2(width)];
  const hashWord = (word: number): string => `
    bits = view.getInt32(start + ${word * 4 - 4} | 0, true) & ${loop.bind(owned)}[length << ${shift} | ${word}];
    ${keys}[index << ${shift} | ${word}] = bits;
    hash = Math.imul(hash ^ (hash >>> 13) ^ bits, 0x2c1b3c6d);`;
  const difference = `(tag & ${LENGTH_MASK} ^ ${$lengths}[index])
    ${eachWord((word) => `| (slots[place << ${shift} | ${word}] ^ ${keys}[index << ${shift} | ${word}])`)}`;
  const source = `{
    hash(view, at, count, mask) {
      const pageEnd = view.byteLength | 0;
      for (let index = 0; index < count; index = index + 1 | 0) {
        const length = view.getInt32(at, true), start = at + 4 | 0, left = pageEnd - start | 0;
        if (length < 0 || length > left) return -1;
        at = start + length | 0;
        ${$starts}[index] = start;
        ${$lengths}[index] = length;
        ${$places}[index] = ${NO_PLACE};
        if (length === 0 || length > ${longest} || left < ${longest}) continue;
        let hash = length, bits = 0;
        ${eachWord(hashWord)}
        ${$places}[index] = (Math.imul(hash ^ (hash >>> 16), 0x297a2d39) >>> 8) & mask;
      }
      return at;
    },
    match(slots, mask, count) {
      // The slots are touched with nothing waiting on them, so that memory fetches them side by side.
      for (let index = 0; index < count; index = index + 1 | 0) ${$found}[index] = slots[(${$places}[index] & mask) << ${shift}];
      let misses = 0;
      for (let index = 0; index < count; index = index + 1 | 0) {
        let place = ${$places}[index], tag = 0;
        if (place !== ${NO_PLACE})
          while ((tag = slots[place << ${shift}]) !== 0 && (${difference}) !== 0) place = (place + 1) & mask;
        ${$found}[index] = tag >> ${LENGTH_BITS};
        if (tag === 0) ${$missed}[misses++] = index;
      }
      return misses;
    },
    remember(shortcut, index) {
      const { slots, mask } = shortcut;
      let place = ${$places}[index], tag = 0;
      if (place === ${NO_PLACE} || shortcut.used * 4 > mask * 3) return;
      for (; (tag = slots[place << ${shift}]) !== 0; place = (place + 1) & mask) if ((${difference}) === 0) return;
      shortcut.used++;
      slots[place << ${shift}] = (${$found}[index] << ${LENGTH_BITS}) | ${$lengths}[index];
      ${eachWord((word) => `slots[place << ${shift} | ${word}] = ${keys}[index << ${shift} | ${word}];`)}
    },
  }`;
  return loop.compile(source, 0);
}

/** Encodes values from `at` into `codes`, and gives where the next one starts. */
function internShort(body: Uint8Array, at: number, dictionary: LoadingDictionary, codes: Int32Array): number {
  const shortcut = roomyShortcut(dictionary);
  const encoder = encoders.get(shortcut.width) ?? compileEncoder(shortcut.width);
  encoders.set(shortcut.width, encoder);
  const view = viewOf(body);
  let end = at;
  for (let first = 0; first < codes.length; first += BATCH) {
    const count = Math.min(BATCH, codes.length - first);
    end = encoder.hash(view, end, count, shortcut.mask);
    if (end < 0) throw overrun();
    for (let miss = 0, misses = encoder.match(shortcut.slots, shortcut.mask, count); miss < misses; miss++) {
      const index = missed[miss];
      found[index] = internBytes(dictionary, body, starts[index], starts[index] + lengths[index]);
      encoder.remember(shortcut, index);
    }
    codes.set(count === BATCH ? found : found.subarray(0, count), first);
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
