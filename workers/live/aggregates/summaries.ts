/** The states of a live aggregation's summaries, with a count of each group's rows. */
import { type Aggregation, layOut } from "../../aggregates/states/layout.js";
import { allocateResults, readStates } from "../../aggregates/states/read-states.js";
import { PRESENCE } from "../../aggregates/states/states.js";
import { type Column, NO_ROW } from "../../columns/column.js";
import { allocate, withCapacity } from "../../columns/memory.js";
import { type Chains, createChains, firstInChain, linkId, nextInChain, unlinkId } from "../chains.js";
import { IdList } from "../id-list.js";

export interface Summaries {
  readonly stride: number;
  states: Float64Array;
  /** Each group's rows, kept only where a state can go stale and need them again. */
  readonly members: Chains | null;
}

export function createSummaries(aggregation: Aggregation): Summaries {
  const { stride, accumulators } = layOut(aggregation).states;
  const canGoStale = accumulators.some((accumulator) => accumulator.isStale !== undefined);
  return { stride, states: allocate(Float64Array, 0), members: canGoStale ? createChains() : null };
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
  if (rows.length === 0) return;
  const { loop, states: layout } = layOut(aggregation);
  loop.compile<(rows: Uint32Array, groups: Uint32Array) => void>(
    `function (rows, groups) {
      const states = ${loop.bind(states)};
      for (let index = 0; index < rows.length; index++) {
        const row = rows[index], at = groups[index] * ${layout.stride};
        ${PRESENCE}${change === "add" ? "++" : "--"};
        ${layout.apply(change)}
      }
    }`,
    rows.length,
  )(rows, groups);
}

/** Notes that a row has changed its group. `NO_ROW` is no group. */
export function moveMember({ members }: Summaries, row: number, from: number, to: number): void {
  if (members === null || from === to) return;
  if (from !== NO_ROW) unlinkId(members, from, row);
  if (to !== NO_ROW) linkId(members, to, row);
}

/** Adds afresh the rows of those groups in which retraction has left an error that matters. */
export function refreshStale(summaries: Summaries, aggregation: Aggregation, groups: Uint32Array): void {
  const { members, states } = summaries;
  if (members === null) return;
  const { loop, states: layout } = layOut(aggregation);
  const forGroup = <Result>(body: string): ((group: number) => Result) =>
    loop.compile(`function (group) { const states = ${loop.bind(states)}, at = group * ${layout.stride}; ${body} }`, 0);
  const isStale = forGroup<boolean>(
    `return ${layout.accumulators.map((each) => `(${each.isStale ?? false})`).join(" || ")};`,
  );
  const addAfresh = (stale: Uint32Array, empty: (group: number) => void): void => {
    const [rows, owners] = [new IdList(), new IdList()];
    for (const group of stale) {
      empty(group);
      for (let row = firstInChain(members, group); row !== NO_ROW; row = nextInChain(members, row)) {
        rows.push(row);
        owners.push(group);
      }
    }
    applyRows(summaries, aggregation, "add", rows.toArray(), owners.toArray());
  };
  const stale = groups.filter(isStale);
  if (stale.length === 0) return;
  addAfresh(stale, (group) => emptyGroup(summaries, group));
  const retries = layout.accumulators.map(
    ({ retry, first, slots }) => `{ ${retry ?? `states.fill(0, at + ${first}, at + ${first + slots});`} }`,
  );
  addAfresh(stale.filter(isStale), forGroup(`${PRESENCE} = 0; ${retries.join("\n")}`));
}

export function readSummaries({ states }: Summaries, aggregation: Aggregation, groups: Uint32Array): Column[] {
  const results = allocateResults(aggregation, groups.length);
  readStates({ aggregation, states, slots: groups, results, start: 0, end: groups.length });
  return results as Column[];
}
