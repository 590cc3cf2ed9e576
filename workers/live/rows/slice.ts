/** Keeps a window over each group of a live table, at the cost of the rows that change, enter or leave. */
import type { Column } from "../../columns/column.js";
import type { Comparator } from "../../columns/compare.js";
import { allocate, withCapacity } from "../../columns/memory.js";
import type { DataType } from "../../columns/types.js";
import { defineKernel } from "../../kernels/kernel.js";
import { type RowWindow, windowRange } from "../../kernels/row-window.js";
import {
  createForest,
  type Forest,
  fillTree,
  idAtRank,
  insertId,
  nextId,
  rankOfId,
  removeId,
  treeSize,
} from "../forest.js";
import { IdList, idBound } from "../id-list.js";
import { createKeyIndex, internKeys, type KeyIndex, releaseKey } from "../key-index.js";
import { orderComparator, type RowOrder } from "../row-order.js";

/** Where a row stands. `ENTERING` lasts only for a tick. */
const OUTSIDE = 0;
const INSIDE = 1;
const ENTERING = 2;

/** What a tick has done to a group. `REFILLED` had no rows left when the first was added. */
const UNTOUCHED = 0;
const TOUCHED = 1;
const REFILLED = 2;

export interface SliceState {
  readonly window: RowWindow;
  /** Null where the whole table is group 0. */
  readonly keys: KeyIndex | null;
  /** A tree of all the parent's rows for each group. */
  readonly forest: Forest;
  groupOfRow: Uint32Array;
  standing: Uint8Array;
  /** By group, the ranks of the rows that are not `OUTSIDE`. */
  starts: Uint32Array;
  ends: Uint32Array;
  marks: Uint8Array;
}

export function createSliceState(window: RowWindow, keyTypes: readonly DataType[]): SliceState {
  return {
    window,
    keys: keyTypes.length === 0 ? null : createKeyIndex(keyTypes),
    forest: createForest(),
    groupOfRow: allocate(Uint32Array, 0),
    standing: allocate(Uint8Array, 0),
    starts: allocate(Uint32Array, 1),
    ends: allocate(Uint32Array, 1),
    marks: allocate(Uint8Array, 1),
  };
}

interface RowChanges {
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
}

interface SliceTick extends RowChanges {
  readonly state: SliceState;
  readonly keyColumns: readonly Column[];
  readonly order: RowOrder;
  /** The parent only appends. */
  readonly addsAtEnd: boolean;
}

/** What a tick collects on its way. */
interface Lists {
  readonly touched: IdList;
  readonly left: IdList;
  /** Rows that were `ENTERING` at some point. */
  readonly candidates: IdList;
}

const AFTER_ALL: Comparator = () => 1;

function touch({ marks }: SliceState, group: number, { touched }: Lists): void {
  if (marks[group] !== UNTOUCHED) return;
  marks[group] = TOUCHED;
  touched.push(group);
}

function removeRows({ state, removed }: SliceTick, lists: Lists): void {
  const { forest, groupOfRow, standing, starts, ends } = state;
  for (const id of removed) {
    const group = state.keys === null ? 0 : groupOfRow[id];
    touch(state, group, lists);
    if (standing[id] === INSIDE) {
      standing[id] = OUTSIDE;
      lists.left.push(id);
      ends[group]--;
    } else if (starts[group] > 0 && rankOfId(forest, id) < starts[group]) {
      starts[group]--;
      ends[group]--;
    }
    removeId(forest, group, id);
  }
}

/** Notes the groups of the added rows, and makes room for both. */
function assignGroups({ state, added, keyColumns }: SliceTick): void {
  state.standing = withCapacity(state.standing, idBound(added));
  if (state.keys === null) return;
  const groups = internKeys(state.keys, keyColumns, added);
  state.groupOfRow = withCapacity(state.groupOfRow, state.standing.length);
  for (let at = 0; at < added.length; at++) state.groupOfRow[added[at]] = groups[at];
  state.starts = withCapacity(state.starts, state.keys.numbers.end);
  state.ends = withCapacity(state.ends, state.keys.numbers.end);
  state.marks = withCapacity(state.marks, state.keys.numbers.end);
}

function addRows({ state, added, order, addsAtEnd }: SliceTick, lists: Lists): void {
  const { forest, groupOfRow, standing, starts, ends, marks } = state;
  if (state.keys === null && treeSize(forest, 0) === 0) {
    touch(state, 0, lists);
    fillTree(forest, 0, added);
    return;
  }
  const compare = orderComparator(order);
  for (const id of added) {
    const group = state.keys === null ? 0 : groupOfRow[id];
    touch(state, group, lists);
    if (treeSize(forest, group) === 0) marks[group] = REFILLED;
    // Added rows come in order, so among themselves they need no comparing.
    const isLast = addsAtEnd || marks[group] === REFILLED;
    insertId(forest, group, id, isLast ? AFTER_ALL : compare);
    if (isLast) continue;
    const rank = rankOfId(forest, id);
    if (rank >= ends[group]) continue;
    ends[group]++;
    if (rank <= starts[group]) {
      starts[group]++;
    } else {
      standing[id] = ENTERING;
      lists.candidates.push(id);
    }
  }
}

function visitRanks(forest: Forest, group: number, start: number, end: number, visit: (id: number) => void): void {
  if (start >= end) return;
  for (let rank = start, id = idAtRank(forest, group, start); rank < end; rank++, id = nextId(forest, id)) visit(id);
}

/** Moves each touched group's window to where its new size puts it. */
function moveWindows(state: SliceState, { touched, left, candidates }: Lists): void {
  const { forest, standing, starts, ends } = state;
  const leave = (id: number): void => {
    if (standing[id] === INSIDE) left.push(id);
    standing[id] = OUTSIDE;
  };
  const enter = (id: number): void => {
    standing[id] = ENTERING;
    candidates.push(id);
  };
  for (const group of touched.toArray()) {
    const size = treeSize(forest, group);
    const { start, end } = windowRange(state.window, size);
    visitRanks(forest, group, starts[group], Math.min(ends[group], start), leave);
    visitRanks(forest, group, Math.max(starts[group], end), ends[group], leave);
    visitRanks(forest, group, start, Math.min(end, starts[group]), enter);
    visitRanks(forest, group, Math.max(start, ends[group]), end, enter);
    starts[group] = start;
    ends[group] = end;
    state.marks[group] = UNTOUCHED;
    if (size === 0 && state.keys !== null) releaseKey(state.keys, group);
  }
}

function thoseStanding(ids: Uint32Array, { standing }: SliceState, wanted: number): Uint32Array {
  const kept = new IdList();
  for (const id of ids) if (standing[id] === wanted) kept.push(id);
  return kept.toArray();
}

/** Takes the parent's changes, with `added` in order and no row changing its group, and gives the window's. */
export const sliceTickKernel = defineKernel(import.meta.url, function sliceTick(task: SliceTick): RowChanges & {
  state: SliceState;
} {
  const { state } = task;
  const lists = { touched: new IdList(), left: new IdList(), candidates: new IdList() };
  removeRows(task, lists);
  assignGroups(task);
  addRows(task, lists);
  moveWindows(state, lists);
  const modified = thoseStanding(task.modified, state, INSIDE);
  const added = thoseStanding(lists.candidates.toArray(), state, ENTERING);
  for (const id of added) state.standing[id] = INSIDE;
  return { state, removed: lists.left.toArray(), added, modified };
});
