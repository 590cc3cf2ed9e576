/** The tick of the joins that give a row for each pair of matching rows. */
import { NO_ROW } from "../../columns/column.js";
import { allocate, withCapacity } from "../../columns/memory.js";
import { defineKernel } from "../../kernels/kernel.js";
import { type Chains, createChains, firstInChain, linkId, nextInChain, unlinkId } from "../chains.js";
import { concatIds, IdList, idBound, NO_IDS } from "../id-list.js";
import { createSlots, releaseSlot, type Slots, takeSlot } from "../slots.js";
import { copiesOf, enter, forgetKeys, type JoinTick, leave, movesOf, type Sides } from "./sides.js";

/** The pairs as one input sees them. */
interface PairEnds {
  /** By pair. `NO_ROW` on the right of a left row that matches nothing. */
  rowOf: Uint32Array;
  /** The pairs of each row. */
  readonly pairs: Chains;
}

export interface PairsState {
  readonly sides: Sides;
  readonly isOuter: boolean;
  readonly slots: Slots;
  readonly left: PairEnds;
  readonly right: PairEnds;
  /** By left id, 1 while the row waits for all its pairs to be made. */
  unpaired: Uint8Array;
}

/** The pairs that a tick has yet to make. */
interface Pending {
  /** Rows that need all their pairs. */
  readonly leftIds: Uint32Array;
  /** Rows that need a pair with each of the other left rows of their key. */
  readonly rightIds: Uint32Array;
  readonly count: number;
}

/** What the bookkeeping takes for each pair: two rows, their links, and the lists of one tick. */
export const BYTES_PER_PAIR = 36;

export function createPairsState(sides: Sides, isOuter: boolean): PairsState {
  const createEnds = (): PairEnds => ({ rowOf: allocate(Uint32Array, 0), pairs: createChains() });
  const unpaired = allocate(Uint8Array, 0);
  return { sides, isOuter, slots: createSlots(), left: createEnds(), right: createEnds(), unpaired };
}

function dropPairsOf(state: PairsState, { pairs }: PairEnds, id: number, removed: IdList): void {
  const { left, right, slots } = state;
  for (let pair = firstInChain(pairs, id); pair !== NO_ROW; pair = firstInChain(pairs, id)) {
    unlinkId(left.pairs, left.rowOf[pair], pair);
    if (right.rowOf[pair] !== NO_ROW) unlinkId(right.pairs, right.rowOf[pair], pair);
    releaseSlot(slots, pair);
    removed.push(pair);
  }
}

function pairsOfRows({ pairs }: PairEnds, ids: Uint32Array): Uint32Array {
  const found = new IdList();
  for (const id of ids) {
    for (let pair = firstInChain(pairs, id); pair !== NO_ROW; pair = nextInChain(pairs, pair)) found.push(pair);
  }
  return found.toArray();
}

/** In an outer join, the left rows of a key trade all their pairs when it gains its first right row or loses its last. */
function reopenKeys(state: PairsState, keys: Uint32Array, reopened: IdList, removed: IdList): void {
  const { rows } = state.sides.left;
  for (const key of keys) {
    for (let id = firstInChain(rows, key); id !== NO_ROW && state.unpaired[id] === 0; id = nextInChain(rows, id)) {
      dropPairsOf(state, state.left, id, removed);
      state.unpaired[id] = 1;
      reopened.push(id);
    }
  }
}

/** The first half of a tick: drops the pairs that are gone, finds the modified ones, and counts those to make. */
export const dropPairsKernel = defineKernel(
  import.meta.url,
  function dropPairs({ state, left, right, refreshes }: JoinTick<PairsState> & { readonly refreshes: boolean }) {
    const { sides, isOuter } = state;
    const [leftMoves, rightMoves] = [movesOf(left), movesOf(right)];
    const [removed, emptied, filled, leftIds] = [new IdList(), new IdList(), new IdList(), new IdList()];
    state.unpaired = withCapacity(state.unpaired, idBound(left.added));
    for (const id of leftMoves.leaving) dropPairsOf(state, state.left, id, removed);
    for (const id of rightMoves.leaving) dropPairsOf(state, state.right, id, removed);
    leave(sides.right, rightMoves.leaving, emptied);
    const lostOnRight = emptied.toArray();
    leave(sides.left, leftMoves.leaving, emptied);
    enter(sides, sides.right, right.keys, rightMoves.entering, filled);
    if (isOuter) for (const keys of [lostOnRight, filled.toArray()]) reopenKeys(state, keys, leftIds, removed);

    let count = 0;
    const rightIds = new IdList();
    for (const id of rightMoves.entering) {
      const key = sides.right.keyOf[id];
      const some = firstInChain(sides.left.rows, key);
      if (some === NO_ROW || state.unpaired[some] === 1) continue;
      rightIds.push(id);
      count += sides.left.counts[key];
    }
    enter(sides, sides.left, left.keys, leftMoves.entering);
    for (const id of leftMoves.entering) {
      state.unpaired[id] = 1;
      leftIds.push(id);
    }
    for (const id of leftIds.toArray()) count += sides.right.counts[sides.left.keyOf[id]] || Number(isOuter);
    forgetKeys(sides, emptied);

    const modifiedLeft = copiesOf(pairsOfRows(state.left, leftMoves.stayed), state.left.rowOf);
    const refreshed = refreshes ? rightMoves.stayed : NO_IDS;
    const modifiedRight = copiesOf(pairsOfRows(state.right, refreshed), state.right.rowOf);
    const pending: Pending = { leftIds: leftIds.toArray(), rightIds: rightIds.toArray(), count };
    const modified = unionOf(modifiedLeft.ids, modifiedRight.ids);
    return { state, removed: removed.toArray(), modified, modifiedLeft, modifiedRight, pending };
  },
);

function unionOf(a: Uint32Array, b: Uint32Array): Uint32Array {
  if (a.length === 0 || b.length === 0) return a.length === 0 ? b : a;
  const union = new IdList();
  const sorted = concatIds(a, b).sort();
  for (let at = 0; at < sorted.length; at++) if (at === 0 || sorted[at - 1] !== sorted[at]) union.push(sorted[at]);
  return union.toArray();
}

/** The second half of a tick, once it is known that the new pairs fit. */
export const makePairsKernel = defineKernel(
  import.meta.url,
  function makePairs({ state, pending }: { state: PairsState; pending: Pending }) {
    const { sides, slots, left, right, unpaired } = state;
    const added = new IdList(pending.count);
    const end = slots.end + Math.max(0, pending.count - slots.freeCount);
    for (const ends of [left, right]) ends.rowOf = withCapacity(ends.rowOf, end);
    const makePair = (leftId: number, rightId: number): void => {
      const pair = takeSlot(slots);
      left.rowOf[pair] = leftId;
      right.rowOf[pair] = rightId;
      linkId(left.pairs, leftId, pair);
      if (rightId !== NO_ROW) linkId(right.pairs, rightId, pair);
      added.push(pair);
    };

    for (const rightId of pending.rightIds) {
      const { rows } = sides.left;
      for (let id = firstInChain(rows, sides.right.keyOf[rightId]); id !== NO_ROW; id = nextInChain(rows, id)) {
        if (unpaired[id] === 0) makePair(id, rightId);
      }
    }
    // A chain has its newest row first. Pairs made oldest first are mostly in the result's order already.
    const matches: number[] = [];
    for (const leftId of pending.leftIds) {
      const { rows } = sides.right;
      for (let id = firstInChain(rows, sides.left.keyOf[leftId]); id !== NO_ROW; id = nextInChain(rows, id)) {
        matches.push(id);
      }
      if (matches.length === 0 && state.isOuter) matches.push(NO_ROW);
      while (matches.length > 0) makePair(leftId, matches.pop() as number);
      unpaired[leftId] = 0;
    }
    const ids = added.toArray();
    return { state, addedLeft: copiesOf(ids, left.rowOf), addedRight: copiesOf(ids, right.rowOf) };
  },
);
