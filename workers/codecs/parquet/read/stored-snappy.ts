/**
 * Numbers and dictionary indexes rarely compress, and Snappy then stores a page as a few long literals. Copying those
 * into memory that is used again takes a fifth of the time that the library takes with a fresh buffer for each page.
 */
import { readVarInt } from "hyparquet/src/thrift.js";
import { setBytes } from "../../../columns/memory.js";
import type { Decompress } from "../compression.js";
import { viewOf } from "./pages.js";

const BARELY_COMPRESSED = 0.99;
const MOST_REUSED_BYTES = 4 << 20;
const LITERAL = 0;
const NEAR_COPY = 1;
const COPY = 2;
/** A literal's tag holds lengths up to this, and past it the number of bytes that do. */
const LONGEST_IN_TAG = 60;

let reused = new Uint8Array(0);

/** Gives up on anything unusual, so that the library decides what is damaged. */
function expand(input: Uint8Array, output: Uint8Array): boolean {
  const reader = { view: viewOf(input), offset: 0 };
  if (readVarInt(reader) !== output.length) return false;
  let [from, to] = [reader.offset, 0];
  while (from < input.length) {
    const tag = input[from++];
    const kind = tag & 3;
    let length = kind === NEAR_COPY ? ((tag >> 2) & 7) + 4 : (tag >> 2) + 1;
    if (kind === LITERAL && length > LONGEST_IN_TAG) {
      const bytes = length - LONGEST_IN_TAG;
      length = 1;
      for (let at = 0; at < bytes; at++) length += input[from++] * 256 ** at;
    }
    if (!(to + length <= output.length) || kind > COPY) return false;
    if (kind === LITERAL) {
      setBytes(output, input.subarray(from, Math.min(from + length, input.length)), to);
      from += length;
    } else {
      const distance = kind === NEAR_COPY ? ((tag >> 5) << 8) | input[from] : input[from] | (input[from + 1] << 8);
      if (distance === 0 || distance > to) return false;
      for (let at = to; at < to + length; at++) output[at] = output[at - distance];
      from += kind;
    }
    to += length;
  }
  return from === input.length && to === output.length;
}

/** The result of the function that this gives lasts only until its next call. */
export function withStoredPages(library: Decompress): Decompress {
  return (input, size) => {
    if (size === 0 || size > MOST_REUSED_BYTES || input.length < size * BARELY_COMPRESSED) return library(input, size);
    if (reused.length < size) reused = new Uint8Array(MOST_REUSED_BYTES);
    const output = reused.subarray(0, size);
    return expand(input, output) ? output : library(input, size);
  };
}
