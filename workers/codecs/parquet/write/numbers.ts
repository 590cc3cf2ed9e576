/** Booleans and numbers, as page values. */
import type { Values } from "../../../columns/column.js";
import { bytesOf } from "../../../columns/memory.js";
import { workspaceFor } from "../../../simd/workspace.js";
import type { PageBuffer } from "./page-buffer.js";
import { byDictionary, positionsFor, type ValueEncoding } from "./value-encoding.js";

/** Integers get a dictionary where each possible value comes up this often on average, */
const LEAST_REPEATS = 4;
/** and where a table with a place for each stays in the cache. */
const WIDEST_RANGE = 1 << 18;
/** This many draws for each value of a range find 86% of them, if all are as likely. */
const SAMPLE_REPEATS = 2;
const MOSTLY_FILLED = 0.7;
/** Bounds are taken of this many at a time, which stay in the cache. */
const BOUNDED_VALUES = 1 << 16;

type Bounds<Value> = { readonly min: Value; readonly max: Value };

// One loop for each kind of number, so that V8 keeps each fast.

function integerBounds(values: Int32Array | Uint32Array): Bounds<number> {
  const workspace = workspaceFor({ input: BOUNDED_VALUES * 4 });
  const { loops, at } = workspace;
  const [isSigned, extremes] = [values instanceof Int32Array, workspace.words("block", 8)];
  let [min, max] = [values[0], values[0]];
  for (let first = 0; first < values.length; first += BOUNDED_VALUES) {
    const some = values.subarray(first, first + BOUNDED_VALUES);
    loops.integerBounds(workspace.put("input", some), some.length, Number(isSigned), at.block);
    for (const word of extremes) {
      const value = isSigned ? word : word >>> 0;
      [min, max] = [Math.min(min, value), Math.max(max, value)];
    }
  }
  return { min, max };
}

function longBounds(values: BigInt64Array | BigUint64Array): Bounds<bigint> {
  // In an array, since a bigint in a variable is allocated afresh at each change.
  const bounds = values.slice(0, 2).fill(values[0]);
  const last = bounds.length - 1;
  for (let index = 1; index < values.length; index++) {
    if (values[index] < bounds[0]) bounds[0] = values[index];
    if (values[index] > bounds[last]) bounds[last] = values[index];
  }
  return { min: bounds[0], max: bounds[last] };
}

/** Readers disagree on where NaN lies, so a chunk that holds one claims no bounds. Zero stands for both zeros. */
function floatBounds(values: Float32Array | Float64Array): Bounds<number> | undefined {
  let min = Infinity;
  let max = -Infinity;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (Number.isNaN(value)) return undefined;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  return { min: min === 0 ? -0 : min, max: max === 0 ? 0 : max };
}

function plain(values: Values, bounds: ValueEncoding["bounds"]): ValueEncoding {
  return {
    bounds,
    pageEnd: (start, bytes) => start + Math.floor(bytes / values.BYTES_PER_ELEMENT),
    write: (page, start, end) => page.bytes(bytesOf(values.subarray(start, end))),
  };
}

/** Integers in a narrow range are told apart by their low words, and need no hashing. */
function integers(values: Values, bounds: Bounds<number> | Bounds<bigint>): ValueEncoding {
  const range = Number(BigInt(bounds.max) - BigInt(bounds.min)) + 1;
  if (range > Math.min(WIDEST_RANGE, values.length / LEAST_REPEATS)) return plain(values, bounds);
  const lanes = values.BYTES_PER_ELEMENT / 4;
  const words = new Int32Array(values.buffer, values.byteOffset, values.length * lanes);
  const [positions, entries] = [positionsFor(values.length), new Int32Array(range * lanes)];
  const least = Number(BigInt.asIntN(32, BigInt(bounds.min)));
  const dictionaryOf = (size: number) => ({
    size,
    write: (page: PageBuffer) => page.bytes(bytesOf(entries.subarray(0, size * lanes))),
  });
  const sample = positions.subarray(0, range * SAMPLE_REPEATS);
  // Where the first values fill most of the range, all of it is the dictionary, and they are their own positions.
  if (lanes === 1 && numberValues(words, lanes, least, sample, entries) > range * MOSTLY_FILLED) {
    for (let entry = 0; entry < range; entry++) entries[entry] = least + entry;
    return byDictionary(words, dictionaryOf(range), bounds, least);
  }
  return byDictionary(positions, dictionaryOf(numberValues(words, lanes, least, positions, entries)), bounds);
}

/** Fills in each value's position among the distinct `entries`, and returns how many of those there are. */
function numberValues(
  words: Int32Array,
  lanes: number,
  least: number,
  positions: Int32Array,
  entries: Int32Array,
): number {
  const known = new Int32Array(entries.length / lanes).fill(-1);
  let size = 0;
  for (let index = 0; ; size++) {
    index = numberKnown(words, lanes, least, known, positions, index);
    if (index === positions.length) return size;
    for (let lane = 0; lane < lanes; lane++) entries[size * lanes + lane] = words[index * lanes + lane];
    known[(words[index * lanes] - least) | 0] = size;
  }
}

/** Fills in positions from `start` up to the first value that has none yet, and gives where that is. */
function numberKnown(
  words: Int32Array,
  lanes: number,
  least: number,
  known: Int32Array,
  positions: Int32Array,
  start: number,
): number {
  const step = lanes | 0;
  const base = least | 0;
  const end = positions.length | 0;
  for (let index = start | 0, at = Math.imul(start, step); index < end; index++, at = (at + step) | 0) {
    const position = known[(words[at] - base) | 0];
    if (position < 0) return index;
    positions[index] = position;
  }
  return end;
}

export function encodeNumbers(values: Values): ValueEncoding {
  if (values.length === 0) return plain(values, undefined);
  if (values instanceof Float32Array || values instanceof Float64Array) return plain(values, floatBounds(values));
  if (values instanceof BigInt64Array || values instanceof BigUint64Array) return integers(values, longBounds(values));
  const widened = values instanceof Int32Array || values instanceof Uint32Array ? values : new Int32Array(values);
  return integers(widened, integerBounds(widened));
}

export function encodeBooleans(values: Uint8Array): ValueEncoding {
  return {
    bounds: values.length === 0 ? undefined : { min: !values.includes(0), max: values.includes(1) },
    pageEnd: (start, bytes) => start + bytes * 8,
    write: (page, start, end) => page.bits(values.subarray(start, end)),
  };
}
