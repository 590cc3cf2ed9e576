/** Groups the rows of a static table. Null is a key like any other, NaNs are one key, and so are both zeros. */
import type { Column, Values } from "../../workers/columns/column.js";
import { allocate } from "../../workers/columns/memory.js";
import { type BucketSource, placeBucketsKernel, scatterKernel } from "../../workers/kernels/grouping/buckets.js";
import { idDigit, type KeyPart, slotCount } from "../../workers/kernels/grouping/key-parts.js";
import { mergeNumbersKernel, numberRowsKernel, renumberKernel } from "../../workers/kernels/grouping/number-rows.js";
import {
  clearKernel,
  countLeadersKernel,
  dealKernel,
  findLeadersKernel,
  followLeadersKernel,
  rankLeadersKernel,
  recordWidth,
} from "../../workers/kernels/grouping/partition-keys.js";
import { type Context, evenRanges } from "./context.js";
import { keyParts } from "./key-parts.js";

/** With more keys than this in a range of rows, its hash table outgrows the cache. */
const MOST_HASHED_KEYS = (1 << 17) - 1;
const ROWS_PER_PARTITION = 1 << 15;
const MOST_PARTITIONS = 1 << 10;

export interface Grouping {
  /** Each row's group. Groups are numbered in the order in which they are first seen. */
  readonly ids: Uint32Array;
  /** Each group's first row, so its length is the number of groups. */
  readonly firstRows: Uint32Array;
}

/** Groups `size` rows by key columns of any type but a nested one. With no keys, all rows are one group. */
export async function groupRows(keys: readonly Column[], size: number, context: Context): Promise<Grouping> {
  return groupByParts(await keyParts(keys, context), allocate(Uint32Array, size), context);
}

/** As `groupRows`, filling in `ids`, which has a place for each row. */
export async function groupByParts(parts: readonly KeyPart[], ids: Uint32Array, context: Context): Promise<Grouping> {
  const ranges = context.split(ids.length);
  const tasks = ranges.map((range) => ({ parts, ids, mostKeys: MOST_HASHED_KEYS, ...range }));
  const found = await context.runAll(numberRowsKernel, tasks, ids.length);
  if (!found.every((firstRows) => firstRows !== null))
    return { ids, firstRows: await numberManyKeys(parts, ids, context) };
  if (found.length === 1) return { ids, firstRows: found[0] };
  const keys = found.reduce((sum, range) => sum + range.length, 0);
  const { firstRows, renumberings } = await context.run(mergeNumbersKernel, { parts, ranges: found }, keys);
  const later = ranges.map((range, at) => ({ ...range, numbers: renumberings[at] })).slice(1);
  await context.runOver(renumberKernel, { ids, ranges: later }, ids.length - later[0].start);
  return { ids, firstRows };
}

function numberManyKeys(parts: readonly KeyPart[], ids: Uint32Array, context: Context): Promise<Uint32Array> {
  const size = ids.length;
  const ranges = context.split(size);
  const partitions = Math.min(MOST_PARTITIONS, 2 ** Math.ceil(Math.log2(size / ROWS_PER_PARTITION)));
  const width = recordWidth(parts);
  return context.withScratch(async (borrow) => {
    const [records, leaders] = [borrow(Int32Array, size * width), borrow(Uint32Array, size)];
    const deals = ranges.map((range) => ({ parts, cursors: allocate(Uint32Array, partitions), ...range }));
    await context.runAll(dealKernel, deals, size);
    const cuts = await context.run(
      placeBucketsKernel,
      deals.map((deal) => deal.cursors),
      partitions,
    );
    await context.runAll(
      dealKernel,
      deals.map((deal) => ({ ...deal, records })),
      size,
    );

    const slices = ranges.map(({ start, end }) => leaders.subarray(start, end));
    await context.runAll(clearKernel, slices, size);
    const searches = evenRanges(partitions, ranges.length).map(({ start, end }) => ({
      records,
      width,
      leaders,
      cuts: cuts.subarray(start, end + 1),
    }));
    await context.runAll(findLeadersKernel, searches, size);

    const firstIds = [0];
    for (const count of await context.runAll(countLeadersKernel, slices, size))
      firstIds.push(firstIds[firstIds.length - 1] + count);
    const firstRows = allocate(Uint32Array, firstIds[ranges.length]);
    const rankings = ranges.map((range, at) => ({ leaders, ids, firstRows, firstId: firstIds[at], ...range }));
    await context.runAll(rankLeadersKernel, rankings, size);
    await context.runAll(followLeadersKernel, rankings, size);
    return firstRows;
  });
}

/** Sorts rows or values into `target`, which has a place for each, by slot. Gives where each slot's items start. */
export async function fillBuckets(source: BucketSource, target: Values, context: Context): Promise<Uint32Array> {
  const size = target.length;
  const slots = slotCount(source.digits);
  // Each range has a cursor for every slot, so many slots allow few ranges.
  const ranges = evenRanges(size, Math.min(context.split(size).length, Math.floor((2 * size) / (slots + 1))));
  const tasks = ranges.map((range) => ({ ...source, cursors: allocate(Uint32Array, slots), ...range }));
  await context.runAll(scatterKernel, tasks, size);
  const offsets = await context.run(
    placeBucketsKernel,
    tasks.map((task) => task.cursors),
    (slots * tasks.length) / 4,
  );
  await context.runAll(
    scatterKernel,
    tasks.map((task) => ({ ...task, target })),
    size,
  );
  return offsets;
}

/** All rows, group by group, in their own order within each: group `g` has those from `offsets[g]` to the next. */
export async function rowsByGroup(
  { ids, firstRows }: Grouping,
  context: Context,
): Promise<{ offsets: Uint32Array; rows: Uint32Array }> {
  const rows = allocate(Uint32Array, ids.length);
  return { offsets: await fillBuckets({ digits: [idDigit(ids, firstRows.length)] }, rows, context), rows };
}
