/** The tick of `where_in` and `where_not_in`. */
import { NO_ROW } from "../../columns/column.js";
import { allocate, withCapacity } from "../../columns/memory.js";
import { defineKernel } from "../../kernels/kernel.js";
import { firstInChain, nextInChain } from "../chains.js";
import { concatIds, IdList, idBound } from "../id-list.js";
import { enter, forgetKeys, type JoinTick, leave, movesOf, type Sides } from "./sides.js";

export interface MembershipState {
  readonly sides: Sides;
  readonly isNegated: boolean;
  /** By left id, `KEPT` where the result has the row. */
  kept: Uint8Array;
}

const DROPPED = 0;
const KEPT = 1;
/** Only within a tick: the row is kept now, and was not before. */
const NEWLY_KEPT = 2;

export function createMembershipState(sides: Sides, isNegated: boolean): MembershipState {
  return { sides, isNegated, kept: allocate(Uint8Array, 0) };
}

export const membershipTickKernel = defineKernel(
  import.meta.url,
  function membershipTick({ state, left, right }: JoinTick<MembershipState>) {
    const { sides, isNegated } = state;
    const [leftMoves, rightMoves] = [movesOf(left), movesOf(right)];
    const [removed, added, modified] = [new IdList(), new IdList(), new IdList()];
    const [emptied, filled] = [new IdList(), new IdList()];
    state.kept = withCapacity(state.kept, idBound(left.added));
    const { kept } = state;
    /** Brings a row in or out, and says whether it had to. */
    const review = (id: number): boolean => {
      const keeps = sides.right.counts[sides.left.keyOf[id]] > 0 !== isNegated;
      if (keeps === (kept[id] !== DROPPED)) return false;
      (keeps ? added : removed).push(id);
      kept[id] = keeps ? NEWLY_KEPT : DROPPED;
      return true;
    };

    for (const id of left.removed) {
      if (kept[id] === KEPT) removed.push(id);
      kept[id] = DROPPED;
    }
    leave(sides.right, rightMoves.leaving, emptied);
    const lostOnRight = emptied.toArray();
    leave(sides.left, leftMoves.leaving, emptied);
    enter(sides, sides.right, right.keys, rightMoves.entering, filled);
    for (const key of concatIds(lostOnRight, filled.toArray())) {
      // The rows that stay under a key share one fate, so a key that left and came back costs one look.
      let id = firstInChain(sides.left.rows, key);
      while (id !== NO_ROW && review(id)) id = nextInChain(sides.left.rows, id);
    }
    enter(sides, sides.left, left.keys, leftMoves.entering);
    for (const id of leftMoves.entering) review(id);
    for (const id of left.modified) if (kept[id] === KEPT) modified.push(id);
    for (const id of added.toArray()) kept[id] = KEPT;
    forgetKeys(sides, emptied);
    return { state, removed: removed.toArray(), added: added.toArray(), modified: modified.toArray() };
  },
);
