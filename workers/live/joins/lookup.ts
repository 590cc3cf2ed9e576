/** The tick of the joins that give each left row one match: natural, exact and as-of. */
import { type Column, NO_ROW } from "../../columns/column.js";
import { type Comparator, inTurn, valueComparator } from "../../columns/compare.js";
import { allocate, withCapacity } from "../../columns/memory.js";
import { type Breach, breaks, type MatchRule } from "../../kernels/joins/match-rule.js";
import { defineKernel } from "../../kernels/kernel.js";
import { type Chains, createChains, firstInChain, linkId, nextInChain, unlinkId } from "../chains.js";
import { countLeading, createForest, type Forest, idAtRank, insertId, nextId, removeId } from "../forest.js";
import { IdList, idBound } from "../id-list.js";
import { orderComparator, type RowOrder } from "../row-order.js";
import {
  copiesOf,
  enter,
  forgetKeys,
  type JoinTick,
  leave,
  type Moves,
  movesOf,
  type RowCopies,
  type Sides,
} from "./sides.js";

export interface LookupState {
  readonly sides: Sides;
  readonly rule: MatchRule;
  /** The right rows of each key, so ordered that a left row takes the last one that it reaches. */
  readonly candidates: Forest;
  /** The left rows of each key by stamp, where there are stamps and the right side can change. */
  readonly seekers: Forest | null;
  /** The left rows that have taken each right row. */
  readonly followers: Chains;
  /** By left id. */
  matchOf: Uint32Array;
  /** By left id. All zero between ticks. */
  marks: Uint8Array;
}

interface LookupTick extends JoinTick<LookupState> {
  readonly stamps: readonly [left: Column, right: Column] | null;
  readonly rightOrder: RowOrder;
  /** Some column that the join adds may differ in the modified right rows. */
  readonly refreshes: boolean;
}

interface LookupOutcome {
  readonly state: LookupState;
  /** The rows that are new, or have another match than before. */
  readonly rematched: RowCopies;
  /** The other rows whose match was modified. */
  readonly refreshed: RowCopies;
  readonly modified: Uint32Array;
  readonly breach: Breach | undefined;
}

const ADDED = 1;
const REMATCHED = 2;
const LISTED = 4;

export function createLookupState(sides: Sides, rule: MatchRule, ordersLeft: boolean): LookupState {
  return {
    sides,
    rule,
    candidates: createForest(),
    seekers: ordersLeft ? createForest() : null,
    followers: createChains(),
    matchOf: allocate(Uint32Array, 0),
    marks: allocate(Uint8Array, 0),
  };
}

class Lookup {
  readonly #task: LookupTick;
  readonly #state: LookupState;
  readonly #rematched = new IdList();
  readonly #emptied = new IdList();
  readonly #compareCandidates: Comparator;
  readonly #compareSeekers: Comparator;
  /** Whether the stamps let a left row take a right row. */
  readonly #reaches: (leftId: number, rightId: number) => boolean;

  constructor(task: LookupTick) {
    const { state, stamps, rightOrder, left } = task;
    this.#task = task;
    this.#state = state;
    const sign = state.rule.isReversed ? -1 : 1;
    const least = state.rule.isStrict ? 1 : 0;
    const byStamp = (a: number, b: number): Comparator => (stamps ? valueComparator(stamps[a], stamps[b]) : () => 0);
    const [lefts, across, rights] = [
      byStamp(0, 0),
      byStamp(0, 1),
      inTurn([byStamp(1, 1), orderComparator(rightOrder)]),
    ];
    this.#compareCandidates = (a, b) => sign * rights(a, b);
    this.#compareSeekers = (a, b) => sign * lefts(a, b);
    this.#reaches = (leftId, rightId) => sign * across(leftId, rightId) >= least;
    state.matchOf = withCapacity(state.matchOf, idBound(left.added));
    state.marks = withCapacity(state.marks, idBound(left.added));
  }

  run(): LookupOutcome {
    const { state, left, right, refreshes } = this.#task;
    const [leftMoves, rightMoves] = [movesOf(left), movesOf(right)];
    for (const id of left.added) state.marks[id] = ADDED;
    this.#removeLeft(leftMoves.leaving);
    this.#changeRight(rightMoves);
    this.#addLeft(leftMoves.entering);
    const rematched = this.#rematched.toArray();
    for (const id of rematched) this.#match(id);
    const refreshed = new IdList();
    for (const rightId of refreshes ? rightMoves.stayed : []) {
      for (let id = firstInChain(state.followers, rightId); id !== NO_ROW; id = nextInChain(state.followers, id)) {
        if ((state.marks[id] & REMATCHED) === 0) refreshed.push(id);
      }
    }
    const breach = this.#findBreach(rematched, rightMoves.entering);
    forgetKeys(state.sides, this.#emptied);
    return {
      state,
      rematched: copiesOf(rematched, state.matchOf),
      refreshed: copiesOf(refreshed.toArray(), state.matchOf),
      modified: this.#listModified([left.modified, rematched, refreshed.toArray()]),
      breach,
    };
  }

  #removeLeft(ids: Uint32Array): void {
    const { sides, seekers } = this.#state;
    for (const id of ids) {
      this.#unmatch(id);
      if (seekers !== null) removeId(seekers, sides.left.keyOf[id], id);
    }
    leave(sides.left, ids, this.#emptied);
  }

  #changeRight({ leaving, entering }: Moves): void {
    const { sides, candidates, followers } = this.#state;
    for (const rightId of leaving) {
      removeId(candidates, sides.right.keyOf[rightId], rightId);
      while (firstInChain(followers, rightId) !== NO_ROW) this.#reopen(firstInChain(followers, rightId));
    }
    leave(sides.right, leaving, this.#emptied);
    enter(sides, sides.right, this.#task.right.keys, entering);
    for (const rightId of entering) insertId(candidates, sides.right.keyOf[rightId], rightId, this.#compareCandidates);
    for (const rightId of entering) this.#attract(rightId);
  }

  /** Reopens the left rows that should take a new right row: those that reach it, and not the one after it. */
  #attract(rightId: number): void {
    const { sides, candidates, seekers } = this.#state;
    const key = sides.right.keyOf[rightId];
    if (sides.left.counts[key] === 0) return;
    const rival = nextId(candidates, rightId);
    if (seekers === null) {
      if (rival !== NO_ROW) return;
      const { rows } = sides.left;
      for (let id = firstInChain(rows, key); id !== NO_ROW; id = nextInChain(rows, id)) this.#reopen(id);
      return;
    }
    const short = countLeading(seekers, key, (id) => !this.#reaches(id, rightId));
    for (let id = idAtRank(seekers, key, short); id !== NO_ROW; id = nextId(seekers, id)) {
      if (rival !== NO_ROW && this.#reaches(id, rival)) break;
      this.#reopen(id);
    }
  }

  #addLeft(ids: Uint32Array): void {
    const { sides, seekers, matchOf } = this.#state;
    enter(sides, sides.left, this.#task.left.keys, ids);
    for (const id of ids) {
      if (seekers !== null) insertId(seekers, sides.left.keyOf[id], id, this.#compareSeekers);
      matchOf[id] = NO_ROW;
      this.#reopen(id);
    }
  }

  #unmatch(id: number): void {
    const { followers, matchOf } = this.#state;
    if (matchOf[id] !== NO_ROW) unlinkId(followers, matchOf[id], id);
    matchOf[id] = NO_ROW;
  }

  /** Notes that a left row must look for its match again, once both sides are up to date. */
  #reopen(id: number): void {
    const { marks } = this.#state;
    if ((marks[id] & REMATCHED) !== 0) return;
    marks[id] |= REMATCHED;
    this.#unmatch(id);
    this.#rematched.push(id);
  }

  #match(id: number): void {
    const { sides, candidates, followers, matchOf } = this.#state;
    const key = sides.left.keyOf[id];
    const reached = countLeading(candidates, key, (rightId) => this.#reaches(id, rightId));
    if (reached === 0) return;
    matchOf[id] = idAtRank(candidates, key, reached - 1);
    linkId(followers, matchOf[id], id);
  }

  /** A key breaks the rule only by gaining a left row, losing its match, or gaining a right row. */
  #findBreach(rematched: Uint32Array, newRightIds: Uint32Array): Breach | undefined {
    const { rule, sides } = this.#state;
    const { left, right } = sides;
    const breaksAt = (key: number): boolean => left.counts[key] > 0 && breaks(rule, right.counts[key]);
    const rightId = newRightIds.find((id) => breaksAt(right.keyOf[id]));
    const row =
      rightId === undefined
        ? rematched.find((id) => breaksAt(left.keyOf[id]))
        : firstInChain(left.rows, right.keyOf[rightId]);
    return row === undefined ? undefined : { row, matches: right.counts[left.keyOf[row]] };
  }

  /** The rows of these lists that are not new, each once. It clears the marks. */
  #listModified(lists: readonly Uint32Array[]): Uint32Array {
    const { marks } = this.#state;
    const modified = new IdList();
    for (const ids of lists) {
      for (const id of ids) {
        if ((marks[id] & (ADDED | LISTED)) === 0) modified.push(id);
        marks[id] |= LISTED;
      }
    }
    for (const ids of lists) for (const id of ids) marks[id] = 0;
    return modified.toArray();
  }
}

export const lookupTickKernel = defineKernel(import.meta.url, function lookupTick(task: LookupTick): LookupOutcome {
  return new Lookup(task).run();
});
