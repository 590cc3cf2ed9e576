/** One grouping by row key and column key, read out column by column into one long column that is then cut up. */
import {
  fillCellsKernel,
  gridAxesKernel,
  gridCellsKernel,
  pairCellsKernel,
} from "../../../workers/aggregates/kernels/cells.js";
import { type Column, sliceColumn } from "../../../workers/columns/column.js";
import { idRange } from "../../../workers/columns/memory.js";
import { type Digit, idDigit, slotCount } from "../../../workers/kernels/grouping/key-parts.js";
import { type Folded, fold, readResults, type Source } from "../aggregates/fold.js";
import { areDirect, foldGroups, keysAt } from "../aggregates/groups.js";
import { type Context, evenRanges } from "../context.js";
import { groupByParts, groupRows } from "../grouping.js";
import { keyParts } from "../key-parts.js";
import { sortedRows } from "../rows/sorted-rows.js";
import type { Borrow } from "../scratch.js";
import { gatherIds, Table } from "../table.js";
import { ColumnNamer } from "./column-names.js";
import { requireRoom, type TransposePlan } from "./plan.js";

/** States for every pair of keys are worth it up to this many pairs for each row of the source. */
const MOST_SLOTS_PER_ROW = 2;

/** The groups, and the keys on each axis in first-seen order. */
interface Axes {
  readonly folded: Folded;
  readonly height: number;
  readonly width: number;
  readonly rowKeys: readonly Column[];
  readonly columnKeys: readonly Column[];
  /** Fills in each cell's slot, with the column keys in the given order. */
  layOut(keyOrder: Uint32Array, cells: Uint32Array): Promise<unknown>;
}

async function axisDigits(keys: readonly Column[], size: number, borrow: Borrow, context: Context): Promise<Digit[]> {
  const parts = await keyParts(keys, context);
  if (areDirect(parts, size / 4)) return parts;
  const { ids, firstRows } = await groupByParts(parts, borrow(Uint32Array, size), context);
  return [idDigit(ids, firstRows.length)];
}

/** Where the pairs of keys are few enough, they address the states directly and nothing is grouped twice. */
async function gridAxes(
  source: Source,
  plan: TransposePlan,
  borrow: Borrow,
  context: Context,
): Promise<Axes | undefined> {
  const [rowKeys, columnKeys] = [source.keys.slice(0, plan.rowKeys.length), source.keys.slice(plan.rowKeys.length)];
  const [rowDigits, columnDigits] = await Promise.all(
    [rowKeys, columnKeys].map((keys) => axisDigits(keys, source.size, borrow, context)),
  );
  const digits = [...columnDigits, ...rowDigits];
  if (!areDirect(digits, Math.min(2 ** 31, source.size * MOST_SLOTS_PER_ROW))) return undefined;
  const folded = await fold(source, digits, borrow, context);
  const grid = { states: folded.states, stride: folded.stride, rowSlots: slotCount(rowDigits) };
  const { rows, columns } = await context.run(
    gridAxesKernel,
    { ...grid, columnSlots: slotCount(columnDigits) },
    slotCount(digits),
  );
  return {
    folded,
    height: rows.slots.length,
    width: columns.slots.length,
    rowKeys: await keysAt(rowKeys, rows.firstRows, context),
    columnKeys: await keysAt(columnKeys, columns.firstRows, context),
    async layOut(keyOrder, cells) {
      const task = { ...grid, rows: rows.slots, columns: await gatherIds(columns.slots, keyOrder, context), cells };
      const ranges = evenRanges(keyOrder.length, context.split(cells.length).length);
      return context.runAll(
        gridCellsKernel,
        ranges.map((range) => ({ ...task, ...range })),
        cells.length,
      );
    },
  };
}

/** Otherwise the pairs that occur are the groups, and are grouped again for each axis. */
async function pairAxes(source: Source, plan: TransposePlan, borrow: Borrow, context: Context): Promise<Axes> {
  const { folded, keys, slots, count } = await foldGroups(source, plan.grouping, borrow, context);
  const [rowKeys, columnKeys] = [keys.slice(0, plan.rowKeys.length), keys.slice(plan.rowKeys.length)];
  const [rows, columns] = await Promise.all([rowKeys, columnKeys].map((axis) => groupRows(axis, count, context)));
  const height = rows.firstRows.length;
  return {
    folded,
    height,
    width: columns.firstRows.length,
    rowKeys: await keysAt(rowKeys, rows.firstRows, context),
    columnKeys: await keysAt(columnKeys, columns.firstRows, context),
    layOut: (keyOrder, cells) =>
      context.run(
        pairCellsKernel,
        { slots, rowOf: rows.ids, keyOf: columns.ids, keys: keyOrder, height, cells },
        cells.length,
      ),
  };
}

export function transposeSource(source: Source, plan: TransposePlan, context: Context): Promise<Table> {
  return context.withScratch(async (borrow) => {
    const grid = plan.grouping.initialGroups === undefined ? await gridAxes(source, plan, borrow, context) : undefined;
    const { folded, height, width, rowKeys, columnKeys, layOut } =
      grid ?? (await pairAxes(source, plan, borrow, context));
    const count = height * width;
    await requireRoom(plan, height, width, count, context);
    const keyOrder = plan.sortsColumns ? await sortedRows(columnKeys, context) : idRange(0, width);
    const cells = borrow(Uint32Array, count);
    await layOut(keyOrder, cells);
    const read = await readResults(
      folded,
      { slots: cells, count, nullable: true },
      `A transpose of ${count} cells`,
      context,
    );
    const { fills } = plan;
    const results = await Promise.all(
      read.map((column, at) =>
        fills === undefined ? column : context.run(fillCellsKernel, { column, cells, fill: fills[at] }, count),
      ),
    );

    const namer = new ColumnNamer(plan);
    const keys = [...keyOrder];
    const fields = keys.flatMap((key) => namer.fieldsFor(columnKeys, key));
    const columns = keys.flatMap((_, at) =>
      results.map((result) => sliceColumn(result, at * height, (at + 1) * height)),
    );
    return new Table([...plan.rowKeys, ...fields], height, [...rowKeys, ...columns]);
  });
}
