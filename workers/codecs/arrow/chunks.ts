/** Checked access to the buffers of the arrays that make up a column. */
import { type ArrayType, allocate, fillBytes } from "../../columns/memory.js";
import { expand } from "./compression.js";
import { malformed } from "./flatbuffer.js";
import type { ArrowArray } from "./read-batches.js";

/** The rows of an array from `start` up to `end`. */
export interface Chunk {
  readonly array: ArrowArray;
  readonly start: number;
  readonly end: number;
}

export function chunkOf(array: ArrowArray, start = 0, end = array.length): Chunk {
  if (!(start >= 0 && start <= end && end <= array.length)) throw malformed("a nested column points outside its child");
  return { array, start, end };
}

export function rowsIn(chunks: readonly Chunk[]): number {
  return chunks.reduce((sum, { start, end }) => sum + end - start, 0);
}

/** One of the array's buffers, which must hold at least so many bytes. */
export function bufferOf(array: ArrowArray, index: number, leastBytes = 0): Uint8Array {
  const { buffers, compression, expanded } = array;
  if (compression !== undefined) expanded[index] ??= expand(buffers[index], compression);
  const buffer = expanded[index] ?? buffers[index];
  if (buffer.length < leastBytes) throw malformed(`a buffer has ${buffer.length} bytes where ${leastBytes} are needed`);
  return buffer;
}

/** The elements of a buffer from `start` up to `end`. */
export function elementsOf<View>(
  array: ArrowArray,
  index: number,
  type: ArrayType<View>,
  start: number,
  end: number,
): View {
  const width = type.BYTES_PER_ELEMENT;
  const bytes = bufferOf(array, index, end * width).subarray(start * width, end * width);
  const aligned = bytes.byteOffset % width === 0 ? bytes : new Uint8Array(bytes);
  return new type(aligned.buffer, aligned.byteOffset, end - start);
}

/** Offsets or sizes as 32-bit numbers. One that does not fit becomes -1, which every check refuses. */
export function offsetsOf(array: ArrowArray, index: number, large: boolean, start: number, end: number): Int32Array {
  if (!large) return elementsOf(array, index, Int32Array, start, end);
  const words = elementsOf(array, index, Int32Array, start * 2, end * 2);
  const offsets = new Int32Array(end - start);
  for (let at = 0; at < offsets.length; at++) offsets[at] = words[at * 2 + 1] === 0 ? words[at * 2] : -1;
  return offsets;
}

/** The offsets around each row of the chunk, which never fall. */
export function boundsOf({ array, start, end }: Chunk, large: boolean): Int32Array {
  const bounds = offsetsOf(array, 1, large, start, end + 1);
  for (let at = 0, least = 0; at < bounds.length; least = bounds[at++])
    if (bounds[at] < least) throw malformed("a column's offsets are negative or out of order");
  return bounds;
}

/** Writes a byte for each bit of the chunk's buffer, and returns how many are set. */
export function unpackBits({ array, start, end }: Chunk, index: number, target: Uint8Array, at: number): number {
  const bits = bufferOf(array, index, Math.ceil(end / 8));
  let set = 0;
  for (let row = start, to = at; row < end; row++, to++) {
    const bit = (bits[row >>> 3] >>> (row & 7)) & 1;
    target[to] = bit;
    set += bit;
  }
  return set;
}

export function validityOf(chunks: readonly Chunk[]): Uint8Array | null {
  const withNulls = chunks.filter(({ array }) => array.nullCount > 0);
  if (withNulls.length === 0) return null;
  for (const { array, end } of withNulls) bufferOf(array, 0, Math.ceil(end / 8));
  const validity = allocate<Uint8Array>(Uint8Array, rowsIn(chunks));
  let at = 0;
  for (const chunk of chunks) {
    const { array, start, end } = chunk;
    if (array.nullCount === 0) fillBytes(validity, 1, at, at + end - start);
    else if (unpackBits(chunk, 0, validity, at) !== array.length - array.nullCount && end - start === array.length)
      throw malformed("a column's count of nulls is wrong");
    at += end - start;
  }
  return validity;
}
