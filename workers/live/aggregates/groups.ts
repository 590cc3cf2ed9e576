/** One tick of a live aggregation: from the rows that changed to the groups that did, with their new results. */
import type { Output } from "../../aggregates/definition.js";
import { definitionOf } from "../../aggregates/registry.js";
import { type Aggregation, UNBOUNDED_ROWS } from "../../aggregates/states/layout.js";
import { allocateColumn, type Column } from "../../columns/column.js";
import { gatherColumn } from "../../columns/copy-rows.js";
import { allocate, idRange, withCapacity } from "../../columns/memory.js";
import type { DataType } from "../../columns/types.js";
import { concatColumns } from "../../columns/write-rows.js";
import { defineKernel } from "../../kernels/kernel.js";
import { concatIds, IdList, NO_IDS } from "../id-list.js";
import { createKeyIndex, internKeys, type KeyIndex, releaseKey } from "../key-index.js";
import { orderComparator, type RowOrder } from "../row-order.js";
import { joinGroups, leaveGroups } from "./members.js";
import { createRankings, type Ranking, rankRows, readRanking, unrankRows } from "./rankings.js";
import {
  applyRows,
  createSummaries,
  emptyGroup,
  makeRoom,
  readSummaries,
  refreshStale,
  rowCount,
  type Summaries,
} from "./summaries.js";

/** A group's status. One that is reserved has a place in the order, from the initial groups, and is not shown yet. */
const [RESERVED, SHOWN, TOUCHED] = [1, 2, 4];

/** A group's number is its key's, and is also its row id in the result. */
export interface Groups {
  readonly outputs: readonly Output[];
  readonly retracts: boolean;
  readonly keepsEmpty: boolean;
  readonly index: KeyIndex;
  readonly summaries: Summaries;
  readonly rankings: readonly Ranking[];
  statuses: Uint8Array;
  /** The order of the groups. */
  arrivals: Float64Array;
  nextArrival: number;
}

export interface GroupsTick {
  readonly groups: Groups;
  /** The keys of groups that come before any row's. */
  readonly initial: { readonly keys: readonly Column[]; readonly size: number } | undefined;
  readonly keys: readonly Column[];
  readonly inputs: readonly Column[];
  readonly previousInputs: readonly Column[];
  readonly order: RowOrder;
  readonly removed: Uint32Array;
  readonly modified: Uint32Array;
  readonly mayChangeKeys: boolean;
  readonly added: Uint32Array;
  /** The same rows among `inputs`, which for a blink table are copies. */
  readonly addedInputs: Uint32Array;
}

export interface GroupChanges {
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
  /** A row for each added group. */
  readonly keys: readonly Column[];
  /** A row for each added group, and then for each modified one. */
  readonly results: readonly Column[];
}

function summaryAggregation(
  { outputs, retracts }: Pick<Groups, "outputs" | "retracts">,
  columns: readonly Column[],
): Aggregation {
  return {
    inputs: columns.map((column) => ({ column })),
    outputs: outputs.filter(({ spec }) => definitionOf(spec).family === "summary"),
    retracts,
    mostRows: UNBOUNDED_ROWS,
    isOpen: true,
  };
}

export function createGroups(
  settings: Pick<Groups, "outputs" | "retracts" | "keepsEmpty">,
  keyTypes: readonly DataType[],
  inputTypes: readonly DataType[],
): Groups {
  return {
    ...settings,
    index: createKeyIndex(keyTypes),
    summaries: createSummaries(
      summaryAggregation(
        settings,
        inputTypes.map((type) => allocateColumn(type, 0)),
      ),
    ),
    rankings: createRankings(settings.outputs, settings.retracts),
    statuses: allocate(Uint8Array, 0),
    arrivals: allocate(Float64Array, 0),
    nextArrival: 0,
  };
}

/** Gathers the groups that a tick touches, each once, with a row that has the key of each. */
class Touched {
  readonly groups: IdList;
  readonly keyRows: IdList;

  constructor(expected = 0) {
    this.groups = new IdList(expected);
    this.keyRows = new IdList(expected);
  }

  add(state: Groups, groups: Uint32Array, keyRows: Uint32Array): void {
    const { statuses, arrivals } = state;
    for (let index = 0; index < groups.length; index++) {
      const group = groups[index];
      if (statuses[group] & TOUCHED) continue;
      if (statuses[group] === 0) arrivals[group] = state.nextArrival++;
      statuses[group] |= TOUCHED;
      this.groups.push(group);
      this.keyRows.push(keyRows[index]);
    }
  }
}

/** Decides what became of each touched group. The first `seeded` of them are initial groups. */
function settle(groups: Groups, touched: Touched, seeded: number) {
  const { statuses, summaries, keepsEmpty } = groups;
  const [removed, added, seedRows, keyRows] = [new IdList(), new IdList(), new IdList(), new IdList()];
  const [numbers, rows] = [touched.groups.toArray(), touched.keyRows.toArray()];
  const modified = new IdList(numbers.length);
  for (let index = 0; index < numbers.length; index++) {
    const group = numbers[index];
    const isEmpty = rowCount(summaries, group) === 0;
    const wasShown = statuses[group] & SHOWN;
    if (isEmpty) emptyGroup(summaries, group);
    statuses[group] = isEmpty && !keepsEmpty ? 0 : SHOWN;
    if (statuses[group] === 0) {
      removed.push(group);
      releaseKey(groups.index, group);
    } else if (wasShown) {
      modified.push(group);
    } else {
      added.push(group);
      (index < seeded ? seedRows : keyRows).push(rows[index]);
    }
  }
  return {
    removed: removed.toArray(),
    added: added.toArray(),
    modified: modified.toArray(),
    seedRows: seedRows.toArray(),
    keyRows: keyRows.toArray(),
  };
}

function readResults(groups: Groups, inputs: readonly Column[], shown: Uint32Array): Column[] {
  const aggregation = summaryAggregation(groups, inputs);
  refreshStale(groups.summaries, aggregation, shown);
  const summaries = readSummaries(groups.summaries, aggregation, shown);
  return groups.outputs.map((output, position) => {
    const ranking = groups.rankings.find(({ readers }) => readers.includes(position));
    return ranking === undefined ? (summaries.shift() as Column) : readRanking(ranking, output, inputs, shown);
  });
}

/** Also gives the rows that some ranking no longer needs. */
export const tickGroupsKernel = defineKernel(import.meta.url, function tickGroups(tick: GroupsTick): {
  groups: Groups;
  changes: GroupChanges;
  dropped: Uint32Array;
} {
  const { groups, initial, keys, inputs, previousInputs, modified } = tick;
  const { index, summaries, rankings } = groups;
  const initialRows = idRange(0, initial?.size ?? 0);
  const seeds = initial === undefined ? NO_IDS : internKeys(index, initial.keys, initialRows);
  const [leaving, joining] = [concatIds(tick.removed, modified), concatIds(modified, tick.addedInputs)];
  const left = leaveGroups(summaries.members, leaving);
  const stayed = tick.mayChangeKeys ? internKeys(index, keys, modified) : left.subarray(tick.removed.length);
  const joined = concatIds(stayed, internKeys(index, keys, tick.added));
  groups.statuses = withCapacity(groups.statuses, index.numbers.end);
  groups.arrivals = withCapacity(groups.arrivals, index.numbers.end);
  makeRoom(summaries, index.numbers.end);

  const touched = new Touched(Math.min(index.numbers.end, left.length + joined.length));
  (groups.keepsEmpty ? touched : new Touched()).add(groups, seeds, initialRows);
  if (!groups.keepsEmpty)
    for (const group of seeds) groups.statuses[group] = groups.statuses[group] & SHOWN || RESERVED;
  const seeded = touched.groups.length;
  touched.add(groups, left, leaving);
  touched.add(groups, joined, concatIds(modified, tick.added));

  if (groups.retracts) joinGroups(summaries.members, joining, joined, index.numbers.end);
  applyRows(summaries, summaryAggregation(groups, previousInputs), "retract", leaving, left);
  applyRows(summaries, summaryAggregation(groups, inputs), "add", joining, joined);
  const dropped = new IdList();
  for (const ranking of rankings) {
    unrankRows(ranking, previousInputs, leaving, left);
    rankRows(ranking, inputs, orderComparator(tick.order), joining, joined, dropped);
  }

  const { seedRows, keyRows, ...lists } = settle(groups, touched, seeded);
  const addedKeys = keys.map((key, at) => {
    const fromRows = gatherColumn(key, keyRows);
    return initial === undefined ? fromRows : concatColumns([gatherColumn(initial.keys[at], seedRows), fromRows]);
  });
  const results = readResults(groups, inputs, concatIds(lists.added, lists.modified));
  return { groups, changes: { ...lists, keys: addedKeys, results }, dropped: dropped.toArray() };
});
