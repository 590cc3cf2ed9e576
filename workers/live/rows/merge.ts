/** Gives the rows of several live tables one set of ids. */
import { allocate, withCapacity } from "../../columns/memory.js";
import { defineKernel } from "../../kernels/kernel.js";
import { concatIds, idBound, NO_IDS } from "../id-list.js";
import { createSlots, releaseSlot, type Slots, takeSlot } from "../slots.js";

export interface MergeState {
  readonly slots: Slots;
  /** By the merge's id: the input that the row came from, and its id there. */
  inputOfRow: Uint32Array;
  sourceOfRow: Uint32Array;
  /** For each input, by its own ids, the merge's. */
  readonly rowOfSource: Uint32Array[];
}

export function createMergeState(inputs: number): MergeState {
  return { slots: createSlots(), inputOfRow: NO_IDS, sourceOfRow: NO_IDS, rowOfSource: Array(inputs).fill(NO_IDS) };
}

interface InputChanges {
  readonly input: number;
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
}

function translate(ids: Uint32Array, rowOfSource: Uint32Array): Uint32Array {
  const rows = allocate(Uint32Array, ids.length);
  for (let at = 0; at < ids.length; at++) rows[at] = rowOfSource[ids[at]];
  return rows;
}

function admit(state: MergeState, { input, added }: InputChanges): Uint32Array {
  const { slots } = state;
  const bound = slots.end + Math.max(0, added.length - slots.freeCount);
  state.inputOfRow = withCapacity(state.inputOfRow, bound);
  state.sourceOfRow = withCapacity(state.sourceOfRow, bound);
  state.rowOfSource[input] = withCapacity(state.rowOfSource[input], idBound(added));
  for (const source of added) {
    const row = takeSlot(slots);
    state.inputOfRow[row] = input;
    state.sourceOfRow[row] = source;
    state.rowOfSource[input][source] = row;
  }
  return translate(added, state.rowOfSource[input]);
}

/** The inputs' changes under the merge's ids: all together, and input by input. */
export const mergeTickKernel = defineKernel(
  import.meta.url,
  function mergeTick({ state, changes }: { state: MergeState; changes: readonly InputChanges[] }) {
    const removed = concatIds(...changes.map((each) => translate(each.removed, state.rowOfSource[each.input])));
    // Backwards, so that they are taken again in the order in which they were used.
    for (let at = removed.length - 1; at >= 0; at--) releaseSlot(state.slots, removed[at]);
    const byInput = changes.map((each) => ({
      added: admit(state, each),
      modified: translate(each.modified, state.rowOfSource[each.input]),
    }));
    const added = concatIds(...byInput.map((each) => each.added));
    return { state, byInput, removed, added, modified: concatIds(...byInput.map((each) => each.modified)) };
  },
);
