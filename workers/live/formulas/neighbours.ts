/** Keeps a live table's rows in order, to tell which of them a change reaches through `X_[i + offset]`. */
import { type Column, NO_ROW } from "../../columns/column.js";
import { allocate, withCapacity } from "../../columns/memory.js";
import { defineKernel } from "../../kernels/kernel.js";
import { type Forest, hasId, idAtRank, insertId, nextId, previousId, rankOfId, removeId, treeSize } from "../forest.js";
import { concatIds, IdList, idBound } from "../id-list.js";
import { internKeys, type KeyIndex, releaseKey } from "../key-index.js";
import { orderComparator, type RowOrder } from "../row-order.js";

export interface Neighbours {
  /** A tree for each group. */
  readonly forest: Forest;
  /** Absent where all the rows are one group. */
  readonly groupIndex: KeyIndex | null;
  /** By id, the row's group. */
  groups: Uint32Array;
  /** By id, what has happened to the row in this tick. All zero between ticks. */
  marks: Uint8Array;
}

interface Tick {
  readonly state: Neighbours;
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
  /** A column that is read in the row itself has changed. */
  readonly recomputesModified: boolean;
  readonly shifts: readonly { readonly offset: number; readonly hasChanged: boolean }[];
  readonly keys: readonly Column[];
  readonly order: RowOrder;
}

interface Outcome {
  readonly state: Neighbours;
  /** The rows to compute. */
  readonly ids: Uint32Array;
  /** Those of them that the tick did not itself add or modify. */
  readonly disturbed: Uint32Array;
  /** For each shift, the row that each of `ids` reads, or `NO_ROW`. */
  readonly sources: Uint32Array[];
}

const UNTOUCHED = 0;
const MODIFIED = 1;
const DUE = 2;

function rowAt({ forest, groups }: Neighbours, id: number, offset: number): number {
  if (offset === 1 || offset === -1) return (offset === 1 ? nextId : previousId)(forest, id);
  const rank = rankOfId(forest, id) + offset;
  return rank < 0 ? NO_ROW : idAtRank(forest, groups[id], rank);
}

export const followNeighboursKernel = defineKernel(import.meta.url, function followNeighbours(task: Tick): Outcome {
  const { state, removed, added, modified, shifts } = task;
  const { forest, groupIndex } = state;
  state.groups = withCapacity(state.groups, idBound(added));
  state.marks = withCapacity(state.marks, idBound(added));
  const { groups, marks } = state;
  const [reachedModified, reachedOthers] = [new IdList(), new IdList()];
  const reach = (id: number): void => {
    if (id === NO_ROW || marks[id] === DUE) return;
    (marks[id] === MODIFIED ? reachedModified : reachedOthers).push(id);
    marks[id] = DUE;
  };
  for (const id of modified) marks[id] = MODIFIED;
  for (const id of added) marks[id] = DUE;

  const [back, ahead] = [-1, 1].map((sign) => Math.max(0, ...shifts.map(({ offset }) => sign * offset)));
  // Long shifts can reach the same rows again and again. Past this many steps it is cheaper to take them all.
  let stepsLeft = marks.length;
  const walk = (from: number, step: typeof nextId, count: number): void => {
    for (let id = from, left = count; left > 0 && stepsLeft > 0; left--, stepsLeft--) {
      id = step(forest, id);
      if (id === NO_ROW) return;
      reach(id);
    }
  };
  const reachAround = (id: number): void => {
    walk(id, nextId, back);
    walk(id, previousId, ahead);
  };
  for (const id of removed) {
    reachAround(id);
    removeId(forest, groups[id], id);
    if (groupIndex !== null && treeSize(forest, groups[id]) === 0) releaseKey(groupIndex, groups[id]);
  }
  const addedGroups = groupIndex && internKeys(groupIndex, task.keys, added);
  const compare = orderComparator(task.order);
  for (let at = 0; at < added.length; at++) {
    groups[added[at]] = addedGroups === null ? 0 : addedGroups[at];
    insertId(forest, groups[added[at]], added[at], compare);
    reachAround(added[at]);
  }
  if (stepsLeft === 0) for (let id = 0; id < marks.length; id++) if (hasId(forest, id)) reach(id);
  for (const { offset, hasChanged } of shifts)
    if (hasChanged) for (const id of modified) reach(rowAt(state, id, -offset));
  if (task.recomputesModified) for (const id of modified) reach(id);

  const disturbed = new IdList();
  for (const id of reachedOthers.toArray()) if (hasId(forest, id)) disturbed.push(id);
  for (const list of [added, modified, reachedOthers.toArray()]) for (const id of list) marks[id] = UNTOUCHED;
  const ids = concatIds(added, reachedModified.toArray(), disturbed.toArray());
  const sources = shifts.map(({ offset }) => {
    const found = allocate(Uint32Array, ids.length);
    for (let at = 0; at < ids.length; at++) found[at] = rowAt(state, ids[at], offset);
    return found;
  });
  return { state, ids, disturbed: disturbed.toArray(), sources };
});
