/** Gives ids to the items of a live table's lists. An item keeps its id for as long as its list is long enough. */
import { type Column, NO_ROW } from "../../columns/column.js";
import { allocate, withCapacity } from "../../columns/memory.js";
import { defineKernel } from "../../kernels/kernel.js";
import { type ItemPlaces, listLength } from "../../kernels/list-items.js";
import { type Chains, createChains, firstInChain, linkId, nextInChain, unlinkId } from "../chains.js";
import { IdList, NO_IDS } from "../id-list.js";
import { createSlots, releaseSlot, type Slots, takeSlot } from "../slots.js";

export interface UngroupState {
  readonly slots: Slots;
  /** The ids that each of the parent's rows has become. */
  readonly chains: Chains;
  /** By id: the parent's row, and the position in its lists. */
  sourceOfRow: Uint32Array;
  positionOfRow: Float64Array;
}

export function createUngroupState(): UngroupState {
  const positionOfRow = allocate(Float64Array, 0);
  return { slots: createSlots(), chains: createChains(), sourceOfRow: NO_IDS, positionOfRow };
}

/** Some of the result's rows, and where their values are. */
export interface UngroupedRows extends ItemPlaces {
  readonly ids: Uint32Array;
}

interface UngroupTick {
  readonly state: UngroupState;
  /** Any one of the lists, whose lengths agree. */
  readonly list: Column;
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
}

/** Removes a source row's items from position `length` on, and notes the others as kept. */
function trim(state: UngroupState, source: number, length: number, removed: IdList, kept: IdList): void {
  for (let id = firstInChain(state.chains, source); id !== NO_ROW; id = nextInChain(state.chains, id)) {
    if (state.positionOfRow[id] < length) {
      kept.push(id);
      continue;
    }
    unlinkId(state.chains, source, id);
    releaseSlot(state.slots, id);
    removed.push(id);
  }
}

function extend(state: UngroupState, source: number, from: number, length: number, added: IdList): void {
  for (let position = from; position < length; position++) {
    const id = takeSlot(state.slots);
    state.sourceOfRow = withCapacity(state.sourceOfRow, id + 1);
    state.positionOfRow = withCapacity(state.positionOfRow, id + 1);
    state.sourceOfRow[id] = source;
    state.positionOfRow[id] = position;
    linkId(state.chains, source, id);
    added.push(id);
  }
}

function locate(state: UngroupState, ids: Uint32Array): UngroupedRows {
  const [rows, positions] = [allocate(Uint32Array, ids.length), allocate(Uint32Array, ids.length)];
  for (let at = 0; at < ids.length; at++) {
    rows[at] = state.sourceOfRow[ids[at]];
    positions[at] = state.positionOfRow[ids[at]];
  }
  return { ids, rows, positions };
}

export const ungroupTickKernel = defineKernel(import.meta.url, function ungroupTick(task: UngroupTick) {
  const { state, list } = task;
  const [removed, added, modified] = [new IdList(), new IdList(), new IdList()];
  for (const source of task.removed) trim(state, source, 0, removed, modified);
  for (const source of task.modified) {
    const length = listLength(list, source);
    const before = modified.length;
    trim(state, source, length, removed, modified);
    extend(state, source, modified.length - before, length, added);
  }
  for (const source of task.added) extend(state, source, 0, listLength(list, source), added);
  return {
    state,
    removed: removed.toArray(),
    added: locate(state, added.toArray()),
    modified: locate(state, modified.toArray()),
  };
});
