/** Short strings that repeat, laid out once as a page has them, so that writing one is a few words from one place. */
import type { BytesDictionary } from "../../../columns/bytes-dictionary.js";

/** Before each string. */
export const LENGTH_BYTES = 4;
const WIDEST_BYTES = 32;
/** Laying an entry out costs about as much as writing it this many times saves. */
const LEAST_REPEATS = 4;

/** Entry `code` starts at `words[code * width]`, with its length. The width is a multiple of four. */
export interface ShortEntries {
  readonly words: Int32Array;
  readonly width: number;
}

/** The `used` entries, where they are short and few enough to repay it over `count` values. */
export function shortEntries(dictionary: BytesDictionary, used: Int32Array, count: number): ShortEntries | undefined {
  const { bytes, offsets, size } = dictionary;
  if (size * LEAST_REPEATS > count) return undefined;
  let longest = 0;
  for (let at = 0; at < used.length; at++) longest = Math.max(longest, offsets[used[at] + 1] - offsets[used[at]]);
  if (LENGTH_BYTES + longest > WIDEST_BYTES) return undefined;
  const width = Math.ceil((LENGTH_BYTES + longest) / 16) * 4;
  const words = new Int32Array(size * width);
  const laidOut = new Uint8Array(words.buffer);
  for (let at = 0; at < used.length; at++) {
    const code = used[at];
    const end = offsets[code + 1];
    words[code * width] = end - offsets[code];
    for (let from = offsets[code], to = code * width * 4 + LENGTH_BYTES; from < end; ) laidOut[to++] = bytes[from++];
  }
  return { words, width };
}

/** Writes the entries from `start` on, and gives where they end. It needs room for each to be as wide as the widest. */
export function writeShort({ words, width }: ShortEntries, codes: Int32Array, view: DataView, start: number): number {
  let to = start;
  for (let index = 0; index < codes.length; index++) {
    const first = Math.imul(codes[index], width);
    // The next entry overwrites this one's padding.
    for (let from = first, at = to; from < first + width; from += 4, at += 16) {
      view.setInt32(at, words[from], true);
      view.setInt32(at + 4, words[from + 1], true);
      view.setInt32(at + 8, words[from + 2], true);
      view.setInt32(at + 12, words[from + 3], true);
    }
    to += LENGTH_BYTES + words[first];
  }
  return to;
}
