/** The static sort. Keys become words that compare as they do, which a parallel radix sort then orders. */
import type { Column, Dictionary } from "../../../workers/columns/column.js";
import { allocate } from "../../../workers/columns/memory.js";
import { INT32 } from "../../../workers/columns/types.js";
import {
  binBitsFor,
  countBinsKernel,
  dealRowsKernel,
  planBuckets,
  RECORD_WORDS,
} from "../../../workers/kernels/sort/buckets.js";
import {
  type KeySource,
  measurePartsKernel,
  packWordsKernel,
  placeParts,
} from "../../../workers/kernels/sort/key-words.js";
import { sortBucketsKernel } from "../../../workers/kernels/sort/radix.js";
import { rankRowsKernel, sharedPrefixKernel } from "../../../workers/kernels/sort/ranks.js";
import { idRangeKernel } from "../../../workers/live/table-upkeep.js";
import type { Context } from "../context.js";
import type { Borrow } from "../scratch.js";

/** The row ids that put one or more columns, of ordered types and one length, in stable order. */
export async function sortedRows(
  columns: readonly Column[],
  context: Context,
  descending: readonly boolean[] = [],
): Promise<Uint32Array> {
  const size = columns[0].length;
  const sources = await Promise.all(columns.map((column, at) => keySource(column, descending[at] ?? false, context)));
  return context.withScratch(async (borrow) =>
    sortWords(await packKeys(sources, size, borrow, context), size, context),
  );
}

async function keySource(column: Column, descending: boolean, context: Context): Promise<KeySource> {
  const { dictionary, length } = column;
  if (dictionary === null) return { read: "values", column, descending };
  // After a filter the dictionary may be far larger than the column, and then the rows are ranked instead.
  if (dictionary.size > length) {
    const values = await rankValues(column, context);
    return { read: "values", column: { type: INT32, length, values, validity: null, dictionary: null }, descending };
  }
  const ranks = await rankValues(await entriesOf(column, dictionary, context), context);
  return { read: "ranks", column, ranks, descending };
}

/** A column with a row for each entry of the dictionary. */
async function entriesOf({ type }: Column, dictionary: Dictionary, context: Context): Promise<Column> {
  const { buffer, length } = await context.run(idRangeKernel, { start: 0, end: dictionary.size }, dictionary.size);
  return { type, length, values: new Int32Array(buffer, 0, length), validity: null, dictionary };
}

/** Strings and binaries are sorted by a prefix, and compared only where that ties. Lists are only compared. */
async function rankValues(column: Column, context: Context): Promise<Int32Array> {
  const size = column.length;
  const sources: KeySource[] = [];
  if (column.dictionary?.kind === "bytes")
    sources.push({
      read: "prefix",
      column,
      skip: await context.run(sharedPrefixKernel, column, size),
      descending: false,
    });
  return context.withScratch(async (borrow) => {
    const words = await packKeys(sources, size, borrow, context);
    const task = { column, words, sorted: await sortWords(words, size, context), ranks: allocate(Int32Array, size) };
    const tasks = context.split(size).map((range) => ({ ...task, ...range }));
    await context.runAll(rankRowsKernel, tasks, size * Math.log2(size + 1));
    return task.ranks;
  });
}

async function packKeys(
  sources: readonly KeySource[],
  size: number,
  borrow: Borrow,
  context: Context,
): Promise<Int32Array[]> {
  const cost = size * sources.length;
  const measuring = context.split(size).map((range) => ({ ...range, sources }));
  const { places, bits } = placeParts(await context.runAll(measurePartsKernel, measuring, cost));
  const wordCount = Math.ceil(bits / 32);
  await context.reserve(size * 4 * (wordCount + RECORD_WORDS + 1), `A sort of ${size} rows`);
  const words = Array.from({ length: wordCount }, () => borrow(Int32Array, size));
  const packing = measuring.map((task) => ({ ...task, places, words }));
  await context.runAll(packWordsKernel, packing, cost);
  return words;
}

async function sortWords(words: readonly Int32Array[], size: number, context: Context): Promise<Uint32Array> {
  if (words.length === 0) return context.run(idRangeKernel, { start: 0, end: size }, size);
  const counting = context.split(size).map((range) => ({ ...range, words, binBits: binBitsFor(size) }));
  const { bucketOfBin, starts, cursors } = planBuckets(await context.runAll(countBinsKernel, counting, size), size);
  const sorted = allocate(Uint32Array, size);
  await context.withScratch(async (borrow) => {
    const records = borrow(Int32Array, size * RECORD_WORDS);
    const dealing = counting.map((task, at) => ({ ...task, bucketOfBin, cursor: cursors[at], records }));
    await context.runAll(dealRowsKernel, dealing, size);
    // Each task takes the buckets that start in its range.
    const sorting = counting.flatMap(({ start, end }) => {
      const [first, last] = [start, end].map((row) => starts.findIndex((each) => each >= row));
      return first < last ? [{ words, records, sorted, starts: starts.slice(first, last + 1) }] : [];
    });
    await context.runAll(sortBucketsKernel, sorting, size);
  });
  return sorted;
}
