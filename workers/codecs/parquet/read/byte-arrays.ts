import { appendBytes, type BytesDictionary, internBytes } from "../../../columns/bytes-dictionary.js";
import { viewOf } from "./pages.js";

/** By this many entries it shows whether values repeat. */
const TRIAL_ENTRIES = 1 << 17;
/** Past this, the hash index costs more than the duplicates that it finds. */
const MOST_HASHED_ENTRIES = 1 << 22;
const MOSTLY_DISTINCT = 0.97;
const VALUES_PER_CHECK = 1 << 14;

/**
 * Gives a code to each of `count` values that are stored with their lengths. Equal values share one, until the
 * column turns out to be mostly distinct, as ids are. `rowsBefore` is how many rows the dictionary already serves.
 */
export function encodeByteArrays(
  body: Uint8Array,
  count: number,
  dictionary: BytesDictionary,
  codes: Int32Array,
  rowsBefore: number,
): void {
  const view = viewOf(body);
  for (let index = 0, at = 0; index < count; ) {
    const { size, unique } = dictionary;
    const isDistinct = size > TRIAL_ENTRIES && size > (rowsBefore + index) * MOSTLY_DISTINCT;
    const isHashed = unique && !isDistinct && size < MOST_HASHED_ENTRIES;
    for (const last = Math.min(count, index + VALUES_PER_CHECK); index < last; index++) {
      const start = at + 4;
      at = start + view.getUint32(at, true);
      if (at > body.length) throw new Error("a value runs past the end of its page");
      codes[index] = isHashed ? internBytes(dictionary, body, start, at) : appendBytes(dictionary, body, start, at);
    }
  }
}
