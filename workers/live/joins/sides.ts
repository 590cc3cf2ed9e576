/** What every live join knows: the key of each row of its two inputs, and the rows of each key. */
import type { Column } from "../../columns/column.js";
import { inTurn, valueComparator } from "../../columns/compare.js";
import { allocate, withCapacity } from "../../columns/memory.js";
import type { DataType } from "../../columns/types.js";
import { type Chains, createChains, linkId, unlinkId } from "../chains.js";
import { concatIds, IdList, idBound, NO_IDS } from "../id-list.js";
import { createKeyIndex, internKeys, type KeyIndex, releaseKey } from "../key-index.js";

export interface Side {
  /** By row id. */
  keyOf: Uint32Array;
  /** By key number. */
  counts: Uint32Array;
  readonly rows: Chains;
  /** The most rows that one key has ever had, which bounds the work that a row of the other side can cause. */
  most: number;
}

export interface Sides {
  readonly index: KeyIndex;
  readonly left: Side;
  readonly right: Side;
}

/** One input's part in a tick. */
export interface SideDelta {
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
  readonly keys: readonly Column[];
  /** The columns that decide a row's matches, as they are and as they were, where they may have changed. */
  readonly deciding: readonly { readonly current: Column; readonly previous: Column }[];
}

export interface JoinTick<State> {
  readonly state: State;
  readonly left: SideDelta;
  readonly right: SideDelta;
}

/** A delta in which a row whose keys or stamp changed both leaves and enters. */
export interface Moves {
  readonly leaving: Uint32Array;
  readonly entering: Uint32Array;
  /** The modified rows that do both. */
  readonly moved: Uint32Array;
  /** The other modified rows. */
  readonly stayed: Uint32Array;
}

/** Rows of the result, and the row of one input that each reads. */
export interface RowCopies {
  readonly ids: Uint32Array;
  readonly rows: Uint32Array;
}

export function copiesOf(ids: Uint32Array, rowOf: Uint32Array): RowCopies {
  const rows = allocate(Uint32Array, ids.length);
  for (let at = 0; at < ids.length; at++) rows[at] = rowOf[ids[at]];
  return { ids, rows };
}

function createSide(): Side {
  return { keyOf: allocate(Uint32Array, 0), counts: allocate(Uint32Array, 0), rows: createChains(), most: 0 };
}

export function createSides(keyTypes: readonly DataType[]): Sides {
  return { index: createKeyIndex(keyTypes), left: createSide(), right: createSide() };
}

export function movesOf({ removed, added, modified, deciding }: SideDelta): Moves {
  if (deciding.length === 0) return { leaving: removed, entering: added, moved: NO_IDS, stayed: modified };
  const compare = inTurn(deciding.map(({ current, previous }) => valueComparator(current, previous)));
  const [movedIds, stayed] = [new IdList(), new IdList()];
  for (const id of modified) (compare(id, id) === 0 ? stayed : movedIds).push(id);
  const moved = movedIds.toArray();
  return { leaving: concatIds(removed, moved), entering: concatIds(added, moved), moved, stayed: stayed.toArray() };
}

/** Takes rows out of their keys, and notes the keys that the side no longer has. */
export function leave(side: Side, ids: Uint32Array, emptied: IdList): void {
  for (const id of ids) {
    const key = side.keyOf[id];
    unlinkId(side.rows, key, id);
    if (--side.counts[key] === 0) emptied.push(key);
  }
}

/** Files rows under their keys, and notes the keys that the side did not have. */
export function enter(sides: Sides, side: Side, columns: readonly Column[], ids: Uint32Array, filled?: IdList): void {
  if (ids.length === 0) return;
  const keys = internKeys(sides.index, columns, ids);
  for (const each of [sides.left, sides.right]) each.counts = withCapacity(each.counts, sides.index.numbers.end);
  side.keyOf = withCapacity(side.keyOf, idBound(ids));
  for (let at = 0; at < ids.length; at++) {
    const key = keys[at];
    side.keyOf[ids[at]] = key;
    linkId(side.rows, key, ids[at]);
    const count = ++side.counts[key];
    if (count === 1) filled?.push(key);
    if (count > side.most) side.most = count;
  }
}

/** Ends a tick: forgets those of the emptied keys that neither side has now. */
export function forgetKeys({ index, left, right }: Sides, emptied: IdList): void {
  // A key that both sides lost is listed twice.
  const keys = emptied.toArray().sort();
  for (let at = 0; at < keys.length; at++) {
    const key = keys[at];
    if ((at === 0 || keys[at - 1] !== key) && left.counts[key] + right.counts[key] === 0) releaseKey(index, key);
  }
}
