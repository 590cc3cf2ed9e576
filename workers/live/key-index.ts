/**
 * Numbers the distinct keys of a live table, and forgets those that have gone. Null is a key like any other, NaNs
 * are one key, and so are zero and minus zero. Keys may be of any type but a nested one.
 *
 * A key is held as a few 32-bit words, with a string as its code in the index's own dictionary, so the index does
 * not depend on the columns that it was shown. Every function here changes the index, lookups too.
 */
import { type BytesDictionary, createBytesDictionary, internBytes } from "../columns/bytes-dictionary.js";
import { bytesPerRow, type Column, NO_ROW, wordsOf } from "../columns/column.js";
import { allocate, withCapacity } from "../columns/memory.js";
import { type DataType, isFloat } from "../columns/types.js";
import { adoptBytes } from "../columns/write-rows.js";
import { NO_IDS } from "./id-list.js";
import { prefetch } from "./prefetch.js";
import { createSlots, releaseSlot, type Slots, takeSlot } from "./slots.js";

export interface KeyIndex {
  /** The words of one key: each column's, then a bit for each column that is null. */
  readonly width: number;
  /** Which words are dictionary codes, plus one so that a null is 0. */
  readonly codeLanes: readonly number[];
  words: Int32Array;
  /** Open addressing over (hash, key number + 1) pairs. */
  table: Int32Array;
  dictionary: BytesDictionary;
  /** Key numbers are below `numbers.end`. */
  readonly numbers: Slots;
}

/** Strings that no key uses are tolerated up to this many, or as many as are in use. */
const TOLERATED_STRINGS = 4096;

/** Keys are looked up this many at a time. */
const BLOCK = 256;
const hashes = new Int32Array(BLOCK);
const [places, guesses] = [new Uint32Array(BLOCK), new Uint32Array(BLOCK)];

const wordsPerKey = (type: DataType): number => Math.ceil(bytesPerRow(type) / 4);

export function createKeyIndex(types: readonly DataType[]): KeyIndex {
  const codeLanes: number[] = [];
  let width = 0;
  for (const type of types) {
    if (type.kind === "string" || type.kind === "binary") codeLanes.push(width);
    width += wordsPerKey(type);
  }
  width += Math.ceil(types.length / 32);
  const [words, table] = [allocate(Int32Array, 0), allocate(Int32Array, 16)];
  return { width, codeLanes, words, table, dictionary: createBytesDictionary(), numbers: createSlots() };
}

export function keyCount({ numbers }: KeyIndex): number {
  return numbers.end - numbers.freeCount;
}

function encodeStrings(index: KeyIndex, column: Column, rows: Uint32Array, into: Int32Array): void {
  const { validity } = column;
  const values = column.values as Int32Array;
  const codes = new Int32Array(rows.length);
  for (let at = 0; at < rows.length; at++) codes[at] = values[rows[at]];
  if (validity !== null) for (let at = 0; at < rows.length; at++) if (validity[rows[at]] === 0) codes[at] = -1;
  adoptBytes(index.dictionary, column.dictionary as BytesDictionary, codes);
  const { width } = index;
  for (let at = 0; at < rows.length; at++) into[at * width] = codes[at] + 1;
}

function encodeNumbers({ width }: KeyIndex, column: Column, rows: Uint32Array, into: Int32Array): void {
  const { type, validity, values } = column;
  const lanes = wordsPerKey(type);
  const words = bytesPerRow(type) < 4 ? (values as Int16Array) : wordsOf(column);
  const floats = isFloat(type) ? (values as Float64Array) : null;
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at];
    if ((validity !== null && validity[row] === 0) || (floats !== null && floats[row] === 0)) continue;
    const isNotANumber = floats !== null && Number.isNaN(floats[row]);
    for (let lane = 0; lane < lanes; lane++) into[at * width + lane] = isNotANumber ? -1 : words[row * lanes + lane];
  }
}

function encodeKeys(index: KeyIndex, columns: readonly Column[], rows: Uint32Array): Int32Array {
  const { width } = index;
  const encoded = new Int32Array(rows.length * width);
  let lane = 0;
  for (const [position, column] of columns.entries()) {
    (column.dictionary === null ? encodeNumbers : encodeStrings)(index, column, rows, encoded.subarray(lane));
    lane += wordsPerKey(column.type);
    const { validity } = column;
    if (validity === null) continue;
    const nullLane = width - 1 - (position >>> 5);
    for (let at = 0; at < rows.length; at++) encoded[at * width + nullLane] |= (1 - validity[rows[at]]) << position;
  }
  return encoded;
}

function hashWords(words: Int32Array, start: number, width: number): number {
  let hash = 0;
  for (let lane = 0; lane < width; lane++) {
    hash = Math.imul(hash ^ words[start + lane], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash, 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

/** The place in the table that holds this key, or else the free one where it belongs. */
function probe({ table, words, width }: KeyIndex, hash: number, key: Int32Array, start: number): number {
  const mask = table.length - 1;
  for (let place = (hash << 1) & mask; ; place = (place + 2) & mask) {
    const number = table[place + 1] - 1;
    if (number < 0) return place;
    if (table[place] !== hash) continue;
    let lane = 0;
    while (lane < width && words[number * width + lane] === key[start + lane]) lane++;
    if (lane === width) return place;
  }
}

/** Makes the table anew, with room for `keys` keys. */
function rehash(index: KeyIndex, keys: number): void {
  const { table: old, words, width } = index;
  index.table = allocate(Int32Array, 2 ** Math.ceil(Math.log2(keys * 4 + 16)));
  for (let from = 1; from < old.length; from += 2) {
    if (old[from] === 0) continue;
    const start = (old[from] - 1) * width;
    const hash = hashWords(words, start, width);
    const place = probe(index, hash, words, start);
    index.table[place] = hash;
    index.table[place + 1] = old[from];
  }
}

function dropUnusedStrings(index: KeyIndex): void {
  const { dictionary: old, table, words, width, codeLanes } = index;
  if (old.size <= 2 * keyCount(index) * codeLanes.length + TOLERATED_STRINGS) return;
  index.dictionary = createBytesDictionary();
  for (let place = 1; place < table.length; place += 2) {
    if (table[place] === 0) continue;
    for (const lane of codeLanes) {
      const at = (table[place] - 1) * width + lane;
      const code = words[at] - 1;
      if (code >= 0) words[at] = internBytes(index.dictionary, old.bytes, old.offsets[code], old.offsets[code + 1]) + 1;
    }
  }
  rehash(index, keyCount(index));
}

function hashBlock({ table, width }: KeyIndex, encoded: Int32Array, start: number, count: number): void {
  const mask = table.length - 1;
  for (let at = 0; at < count; at++) {
    const hash = hashWords(encoded, (start + at) * width, width);
    hashes[at] = hash;
    places[at] = (hash << 1) & mask;
  }
}

/** Notes the number of the first key that has each hash, or `NO_ROW`. */
function guessBlock({ table }: KeyIndex, count: number): void {
  const mask = table.length - 1;
  for (let at = 0; at < count; at++) {
    let place = places[at] | 0;
    while (table[place] !== hashes[at] && table[place + 1] !== 0) place = (place + 2) & mask;
    guesses[at] = table[place + 1] - 1;
  }
}

/** Lists in `places` the keys whose guess is absent or wrong, and counts them. */
function checkBlock({ words, width }: KeyIndex, encoded: Int32Array, start: number, count: number): number {
  let wrong = 0;
  for (let at = 0, key = start * width; at < count; at++, key += width) {
    const guess = guesses[at] | 0;
    let difference = guess >>> 31;
    if (guess >= 0)
      for (let lane = 0; lane < width; lane++) difference |= words[guess * width + lane] ^ encoded[key + lane];
    if (difference !== 0) places[wrong++] = at;
  }
  return wrong;
}

function lookUpOne(index: KeyIndex, hash: number, key: Int32Array, start: number, addsMissing: boolean): number {
  const { width } = index;
  const place = probe(index, hash, key, start);
  const found = index.table[place + 1];
  if (found !== 0 || !addsMissing) return found === 0 ? NO_ROW : found - 1;
  const number = takeSlot(index.numbers);
  if (index.words.length < (number + 1) * width) index.words = withCapacity(index.words, (number + 1) * width);
  for (let lane = 0; lane < width; lane++) index.words[number * width + lane] = key[start + lane];
  index.table[place] = hash;
  index.table[place + 1] = number + 1;
  if (keyCount(index) * 4 > index.table.length) rehash(index, keyCount(index));
  return number;
}

/** Each step is taken for a block of keys, so that its memory can be fetched for all of them at once. */
function lookUp(index: KeyIndex, columns: readonly Column[], rows: Uint32Array, addsMissing: boolean): Uint32Array {
  if (rows.length === 0) return NO_IDS;
  dropUnusedStrings(index);
  const { width } = index;
  const encoded = encodeKeys(index, columns, rows);
  const numbers = allocate(Uint32Array, rows.length);
  for (let start = 0; start < rows.length; start += BLOCK) {
    const count = Math.min(BLOCK, rows.length - start);
    hashBlock(index, encoded, start, count);
    prefetch(index.table, 1, places, count);
    guessBlock(index, count);
    prefetch(index.words, width, guesses, count);
    for (let wrong = 0, end = checkBlock(index, encoded, start, count); wrong < end; wrong++) {
      const at = places[wrong];
      guesses[at] = lookUpOne(index, hashes[at], encoded, (start + at) * width, addsMissing);
    }
    numbers.set(count === BLOCK ? guesses : guesses.subarray(0, count), start);
  }
  return numbers;
}

/** The key number of each row, or `NO_ROW` where its key is not in the index. */
export function findKeys(index: KeyIndex, columns: readonly Column[], rows: Uint32Array): Uint32Array {
  return lookUp(index, columns, rows, false);
}

/** The key number of each row. A new key takes a number that is free. */
export function internKeys(index: KeyIndex, columns: readonly Column[], rows: Uint32Array): Uint32Array {
  return lookUp(index, columns, rows, true);
}

/** Forgets a key that is in the index, and frees its number. */
export function releaseKey(index: KeyIndex, number: number): void {
  const { table, words, width } = index;
  const mask = table.length - 1;
  let hole = probe(index, hashWords(words, number * width, width), words, number * width);
  // Later entries of the same run move back, so that no marker is left behind.
  for (let place = (hole + 2) & mask; table[place + 1] !== 0; place = (place + 2) & mask) {
    const home = (table[place] << 1) & mask;
    if (((place - home) & mask) < ((place - hole) & mask)) continue;
    table[hole] = table[place];
    table[hole + 1] = table[place + 1];
    hole = place;
  }
  table[hole + 1] = 0;
  releaseSlot(index.numbers, number);
}
