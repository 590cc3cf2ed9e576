/** One tick of a live transpose: from the groups that changed, each of which is a cell, to rows and columns. */
import { NO_ROW } from "../../columns/column.js";
import { allocate, idRange, withCapacity } from "../../columns/memory.js";
import type { DataType } from "../../columns/types.js";
import { defineKernel } from "../../kernels/kernel.js";
import { concatIds, IdList, idBound, NO_IDS } from "../id-list.js";
import { createKeyIndex, findKeys, internKeys, type KeyIndex, releaseKey } from "../key-index.js";
import type { GroupChanges } from "./groups.js";

/** A row's number is its key's, and is also its id in the result. Column keys are numbered as they arrive. */
export interface Spread {
  readonly rowKeyCount: number;
  readonly rows: KeyIndex;
  readonly columns: KeyIndex;
  /** By group. A group whose column key is ignored has `NO_ROW` as its column. */
  rowOf: Uint32Array;
  columnOf: Uint32Array;
  /** By row. */
  cellCounts: Uint32Array;
  isTouched: Uint8Array;
  arrivals: Float64Array;
  nextArrival: number;
}

export interface SpreadChanges {
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
  /** Places among the added groups: of one in each added row, in each new column, and under each ignored key. */
  readonly addedPlaces: Uint32Array;
  readonly newColumnPlaces: Uint32Array;
  readonly ignoredPlaces: Uint32Array;
  /** The cells to write, column key by column key: each one's row, and its place among the results or `blank`. */
  readonly offsets: Uint32Array;
  readonly cellRows: Uint32Array;
  readonly cellPlaces: Uint32Array;
}

interface SpreadTick {
  readonly spread: Spread;
  readonly changes: GroupChanges;
  readonly addsColumns: boolean;
  /** The place to write from where a cell has lost its group. */
  readonly blank: number;
}

export function createSpread(rowTypes: readonly DataType[], columnTypes: readonly DataType[]): Spread {
  return {
    rowKeyCount: rowTypes.length,
    rows: createKeyIndex(rowTypes),
    columns: createKeyIndex(columnTypes),
    rowOf: NO_IDS,
    columnOf: NO_IDS,
    cellCounts: NO_IDS,
    isTouched: allocate(Uint8Array, 0),
    arrivals: allocate(Float64Array, 0),
    nextArrival: 0,
  };
}

/** Gives each added group its column and its row. */
function placeAdded({ spread, changes: { added, keys }, addsColumns }: SpreadTick) {
  let known = spread.columns.numbers.end;
  const columns = (addsColumns ? internKeys : findKeys)(
    spread.columns,
    keys.slice(spread.rowKeyCount),
    idRange(0, added.length),
  );
  spread.rowOf = withCapacity(spread.rowOf, idBound(added));
  spread.columnOf = withCapacity(spread.columnOf, idBound(added));
  const [placed, ignored, newColumns, newRows, newRowPlaces] = Array.from({ length: 5 }, () => new IdList());
  for (let place = 0; place < added.length; place++) {
    spread.columnOf[added[place]] = columns[place];
    (columns[place] === NO_ROW ? ignored : placed).push(place);
    if (columns[place] !== known) continue;
    newColumns.push(place);
    known++;
  }
  const places = placed.toArray();
  const rows = internKeys(spread.rows, keys.slice(0, spread.rowKeyCount), places);
  const { end } = spread.rows.numbers;
  spread.cellCounts = withCapacity(spread.cellCounts, end);
  spread.isTouched = withCapacity(spread.isTouched, end);
  spread.arrivals = withCapacity(spread.arrivals, end);
  for (const [index, row] of rows.entries()) {
    spread.rowOf[added[places[index]]] = row;
    if (spread.cellCounts[row]++ > 0) continue;
    spread.arrivals[row] = spread.nextArrival++;
    newRows.push(row);
    newRowPlaces.push(places[index]);
  }
  return {
    added: newRows.toArray(),
    addedPlaces: newRowPlaces.toArray(),
    newColumnPlaces: newColumns.toArray(),
    ignoredPlaces: ignored.toArray(),
  };
}

/** Sorts the changed cells by column. `groups` are those with results, and then the removed ones. */
function listCells(
  { spread: { rowOf, columnOf, columns }, blank }: SpreadTick,
  groups: Uint32Array,
  withResults: number,
) {
  const offsets = allocate(Uint32Array, columns.numbers.end + 1);
  for (let place = 0; place < groups.length; place++)
    if (columnOf[groups[place]] !== NO_ROW) offsets[columnOf[groups[place]] + 1]++;
  for (let column = 1; column < offsets.length; column++) offsets[column] += offsets[column - 1];
  const cursors = offsets.slice();
  const [cellRows, cellPlaces] = [0, 1].map(() => allocate(Uint32Array, offsets[offsets.length - 1]));
  for (let place = 0; place < groups.length; place++) {
    const column = columnOf[groups[place]];
    if (column === NO_ROW) continue;
    cellRows[cursors[column]] = rowOf[groups[place]];
    cellPlaces[cursors[column]++] = place < withResults ? place : blank;
  }
  return { offsets, cellRows, cellPlaces };
}

export const tickSpreadKernel = defineKernel(import.meta.url, function tickSpread(tick: SpreadTick): {
  spread: Spread;
  changes: SpreadChanges;
} {
  const { spread, changes } = tick;
  const placed = placeAdded(tick);
  const { rowOf, columnOf, cellCounts, isTouched } = spread;
  for (const group of changes.removed) if (columnOf[group] !== NO_ROW) cellCounts[rowOf[group]]--;
  const cells = listCells(
    tick,
    concatIds(changes.added, changes.modified, changes.removed),
    changes.added.length + changes.modified.length,
  );

  const { cellRows } = cells;
  const [removed, modified] = [new IdList(), new IdList()];
  for (const row of placed.added) isTouched[row] = 1;
  for (let cell = 0; cell < cellRows.length; cell++) {
    const row = cellRows[cell];
    if (isTouched[row] === 1) continue;
    isTouched[row] = 1;
    (cellCounts[row] > 0 ? modified : removed).push(row);
    if (cellCounts[row] === 0) releaseKey(spread.rows, row);
  }
  for (let cell = 0; cell < cellRows.length; cell++) isTouched[cellRows[cell]] = 0;
  return { spread, changes: { ...placed, ...cells, removed: removed.toArray(), modified: modified.toArray() } };
});
