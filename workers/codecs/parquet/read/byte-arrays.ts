/** Strings and binaries that are stored with their lengths, to dictionary codes. */
import { appendBytes, type BytesDictionary, internBytes } from "../../../columns/bytes-dictionary.js";
import { canMirror, internPrefixed } from "../../../simd/mirror.js";
import { BLOCK_VALUES } from "../../../simd/workspace.js";
import { viewOf } from "./pages.js";

/** By this many entries it shows whether values repeat. */
const TRIAL_ENTRIES = 1 << 17;
const MOSTLY_DISTINCT = 0.97;
/** Past this, the hash index costs more than the duplicates that it finds. */
const MOST_HASHED_ENTRIES = 1 << 22;

/** Gives where the next value starts, or -1 past the end of the page. */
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
    if (end > body.length) return -1;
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
  dictionary: BytesDictionary,
  codes: Int32Array,
  rowsBefore: number,
): void {
  for (let index = 0, at = 0; index < codes.length; index += BLOCK_VALUES) {
    const { size, unique } = dictionary;
    const rows = rowsBefore + index;
    const some = codes.subarray(index, index + BLOCK_VALUES);
    const repeats = size < rows * MOSTLY_DISTINCT;
    if (!unique || size >= MOST_HASHED_ENTRIES || (size > TRIAL_ENTRIES && !repeats))
      at = addEach(appendBytes, body, at, dictionary, some);
    else if (canMirror(dictionary, some.length, body.length)) at = internPrefixed(dictionary, body, at, some);
    else at = addEach(internBytes, body, at, dictionary, some);
    if (at < 0) throw new Error("a value runs past the end of its page");
  }
}
