/**
 * What has happened to a table since a subscriber was last sent an update. A tick only marks rows here, and saves
 * the values that it overwrites. The positions are worked out when the subscriber is ready, however many ticks later.
 */
import type { Column } from "../columns/column.js";
import { allocate, withCapacity } from "../columns/memory.js";
import { writeRows } from "../columns/write-rows.js";
import { defineKernel, type RowRange } from "../kernels/kernel.js";
import { createForest, type Forest, fillTree, idAtRank, insertId, nextId, rankOfId, removeId } from "./forest.js";
import { IdList, idBound } from "./id-list.js";
import { orderComparator, type RowOrder } from "./row-order.js";

interface Listed {
  ids: Uint32Array;
  count: number;
}

export interface UnsentRows {
  /** The table's rows as of the last update. A table that only appends may go without. */
  readonly forest: Forest | null;
  size: number;
  /** By id, the flags below. */
  marks: Uint8Array;
  /** The rows of the last update that have since been removed or modified. */
  readonly outdated: Listed;
  /** For each of those in turn, the values that it had. */
  saved: readonly Column[];
  /** The ids that have been added since, and may have gone again. */
  readonly arrived: Listed;
}

const REMOVED = 1;
const MODIFIED = 2;
const ADDED = 4;
const HAS_ARRIVED = 8;

function list(listed: Listed, id: number): void {
  if (listed.count === listed.ids.length) listed.ids = withCapacity(listed.ids, listed.count + 1);
  listed.ids[listed.count++] = id;
}

/** `ids` are the table's rows in order, or null where only their number matters. */
export const trackRowsKernel = defineKernel(
  import.meta.url,
  function trackRows({ ids, size }: { ids: Uint32Array | null; size: number }): UnsentRows {
    const forest = ids && createForest();
    if (forest !== null) fillTree(forest, 0, ids as Uint32Array);
    const [outdated, arrived] = [0, 0].map((count) => ({ ids: allocate(Uint32Array, 0), count }));
    return { forest, size, marks: allocate(Uint8Array, 0), outdated, saved: [], arrived };
  },
);

interface Tick {
  readonly unsent: UnsentRows;
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
  /** One for each of `unsent.saved`. */
  readonly previous: readonly Column[];
}

export const noteTickKernel = defineKernel(import.meta.url, function noteTick(tick: Tick): UnsentRows {
  const { unsent, removed, added, modified, previous } = tick;
  unsent.marks = withCapacity(unsent.marks, Math.max(idBound(removed), idBound(added), idBound(modified)));
  const { marks, outdated, arrived } = unsent;
  const start = outdated.count;
  for (const id of removed) {
    if (marks[id] === 0) list(outdated, id);
    marks[id] = marks[id] & ADDED ? marks[id] & ~ADDED : REMOVED;
  }
  for (const id of added) {
    if ((marks[id] & HAS_ARRIVED) === 0) list(arrived, id);
    marks[id] |= ADDED | HAS_ARRIVED;
  }
  for (const id of modified) {
    if (marks[id] !== 0) continue;
    list(outdated, id);
    marks[id] = MODIFIED;
  }
  const ids = outdated.ids.subarray(start, outdated.count);
  if (ids.length > 0) unsent.saved = unsent.saved.map((to, at) => writeRows(previous[at], ids, to, start, ids.length));
  return unsent;
});

/** Rows in the table's order: where each is, and where to read it. */
export interface PlacedRows {
  readonly positions: Uint32Array;
  readonly rows: Uint32Array;
}

/** The `rows` of `removed` and `modifiedFrom` are in the old values, and the others in the new. */
export interface RowChanges {
  readonly unsent: UnsentRows;
  readonly removed: PlacedRows;
  readonly added: PlacedRows;
  readonly modified: PlacedRows;
  readonly modifiedFrom: Uint32Array;
}

function placed(rows: Uint32Array, positionOf: (row: number) => number): PlacedRows {
  const pairs = new Uint32Array(rows.length * 2);
  for (let at = 0; at < rows.length; at++) {
    pairs[at * 2] = rows[at];
    pairs[at * 2 + 1] = positionOf(rows[at]);
  }
  new BigUint64Array(pairs.buffer).sort();
  const positions = allocate(Uint32Array, rows.length);
  for (let at = 0; at < rows.length; at++) {
    rows[at] = pairs[at * 2];
    positions[at] = pairs[at * 2 + 1];
  }
  return { positions, rows };
}

/** The places in the list of the ids that have the flag. */
function marked({ marks }: UnsentRows, { ids, count }: Listed, flag: number): Uint32Array {
  const places = new IdList();
  for (let at = 0; at < count; at++) if (marks[ids[at]] & flag) places.push(at);
  return places.toArray();
}

function idsAt({ ids }: Listed, places: Uint32Array): Uint32Array {
  const found = allocate(Uint32Array, places.length);
  for (let at = 0; at < places.length; at++) found[at] = ids[places[at]];
  return found;
}

/** Brings the forest up to date, and gives the added ids. */
function advance(unsent: UnsentRows, order: RowOrder): Uint32Array {
  const { forest, outdated, arrived } = unsent;
  const removed = idsAt(outdated, marked(unsent, outdated, REMOVED));
  const added = idsAt(arrived, marked(unsent, arrived, ADDED));
  unsent.size += added.length - removed.length;
  if (forest === null) return added;
  const compare = orderComparator(order);
  for (const id of removed) removeId(forest, 0, id);
  for (const id of added) insertId(forest, 0, id, compare);
  return added;
}

function clearMarks({ marks, outdated, arrived }: UnsentRows): void {
  for (const listed of [outdated, arrived]) {
    for (let at = 0; at < listed.count; at++) marks[listed.ids[at]] = 0;
    listed.count = 0;
  }
}

/** The changes to the whole table. The old values are `unsent.saved`, and the new ones the table's, by id. */
export const tableChangesKernel = defineKernel(
  import.meta.url,
  function tableChanges({ unsent, order }: { unsent: UnsentRows; order: RowOrder }): RowChanges {
    const { forest, outdated } = unsent;
    let end = unsent.size;
    const rank = (id: number): number => (forest === null ? end++ : rankOfId(forest, id));
    const removed = placed(marked(unsent, outdated, REMOVED), (at) => rank(outdated.ids[at]));
    const added = placed(advance(unsent, order), rank);
    const { positions, rows } = placed(marked(unsent, outdated, MODIFIED), (at) => rank(outdated.ids[at]));
    clearMarks(unsent);
    return { unsent, removed, added, modified: { positions, rows: idsAt(outdated, rows) }, modifiedFrom: rows };
  },
);

interface WindowTask {
  readonly unsent: UnsentRows;
  readonly order: RowOrder;
  readonly window: RowRange;
  /** The ids that the window had. */
  readonly shown: Uint32Array;
}

/** The changes to a window, and its `ids`. The old values and the new ones are the window's, by position. */
export const windowChangesKernel = defineKernel(
  import.meta.url,
  function windowChanges({ unsent, order, window, shown }: WindowTask): RowChanges & { ids: Uint32Array } {
    advance(unsent, order);
    const { marks } = unsent;
    const forest = unsent.forest as Forest;
    const ids = allocate(Uint32Array, Math.max(0, Math.min(window.end, unsent.size) - window.start));
    for (let at = 0; at < ids.length; at++)
      ids[at] = at === 0 ? idAtRank(forest, 0, window.start) : nextId(forest, ids[at - 1]);
    const [removed, added, modified, modifiedFrom] = [new IdList(), new IdList(), new IdList(), new IdList()];
    let next = 0;
    for (let from = 0; from < shown.length; from++) {
      const id = shown[from];
      const mark = id < marks.length ? marks[id] : 0;
      const position = mark & REMOVED ? -1 : ids[next] === id ? next : rankOfId(forest, id) - window.start;
      if (position < 0 || position >= ids.length) {
        removed.push(from);
        continue;
      }
      while (next < position) added.push(next++);
      next++;
      if ((mark & MODIFIED) === 0) continue;
      modified.push(position);
      modifiedFrom.push(from);
    }
    while (next < ids.length) added.push(next++);
    clearMarks(unsent);
    const inPlace = (rows: IdList): PlacedRows => ({ positions: rows.toArray(), rows: rows.toArray() });
    const changes = { removed: inPlace(removed), added: inPlace(added), modified: inPlace(modified) };
    return { unsent, ids, ...changes, modifiedFrom: modifiedFrom.toArray() };
  },
);
