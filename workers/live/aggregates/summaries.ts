/** The states of a live aggregation's summaries, with a count of each group's rows. */
import { type Aggregation, layOut } from "../../aggregates/states/layout.js";
import { readStates } from "../../aggregates/states/read-states.js";
import { allocateColumn, type Column } from "../../columns/column.js";
import { allocate, withCapacity } from "../../columns/memory.js";
import { IdList } from "../id-list.js";
import { createMembers, type Members, rowsOfGroups } from "./members.js";
import { loopsFor } from "./summary-loops.js";

export interface Summaries {
  readonly stride: number;
  states: Float64Array;
  /** Filled only where rows are retracted. */
  readonly members: Members;
}

export function createSummaries(aggregation: Aggregation): Summaries {
  const { stride, accumulators } = layOut(aggregation).states;
  const canGoStale = accumulators.some((accumulator) => accumulator.isStale !== undefined);
  return { stride, states: allocate(Float64Array, 0), members: createMembers({ listsRows: canGoStale }) };
}

export function makeRoom(summaries: Summaries, groups: number): void {
  summaries.states = withCapacity(summaries.states, groups * summaries.stride);
}

export function rowCount({ states, stride }: Summaries, group: number): number {
  return states[group * stride];
}

export function emptyGroup({ states, stride }: Summaries, group: number): void {
  states.fill(0, group * stride, (group + 1) * stride);
}

/** Adds each row to its group, or takes it out. */
export function applyRows(
  { states }: Summaries,
  aggregation: Aggregation,
  change: "add" | "retract",
  rows: Uint32Array,
  groups: Uint32Array,
): void {
  if (rows.length > 0) loopsFor(states, aggregation, rows.length)[change](rows, groups);
}

/** Adds afresh the rows of those groups in which retraction has left an error that matters. */
export function refreshStale(summaries: Summaries, aggregation: Aggregation, groups: Uint32Array): void {
  const { states, members } = summaries;
  const { groupOf, log } = members;
  if (log === null) return;
  const { isStale, prepareRetry } = loopsFor(states, aggregation, 0);
  const addAfresh = (some: Uint32Array, empty: (group: number) => void): Uint32Array => {
    const found = new IdList();
    for (let at = 0; at < some.length; at++) if (isStale(some[at])) found.push(some[at]);
    const stale = found.toArray();
    for (const group of stale) empty(group);
    const { rows, owners } = rowsOfGroups(groupOf, log, stale);
    applyRows(summaries, aggregation, "add", rows, owners);
    return stale;
  };
  const refreshed = addAfresh(groups, (group) => emptyGroup(summaries, group));
  if (refreshed.length > 0) addAfresh(refreshed, prepareRetry);
}

export function readSummaries({ states }: Summaries, aggregation: Aggregation, groups: Uint32Array): Column[] {
  const results = loopsFor(states, aggregation, 0).results.map(({ type, validity }) =>
    allocateColumn(type, groups.length, { nullable: validity !== null }),
  );
  readStates({ aggregation, states, slots: groups, results, start: 0, end: groups.length });
  return results;
}
