/** Ids for copies of a blink table's rows, which last for as long as some ranking holds them. */
import { allocate, withCapacity } from "../../columns/memory.js";
import { defineKernel } from "../../kernels/kernel.js";
import { type Forest, hasId } from "../forest.js";
import { createSlots, releaseSlot, type Slots, takeSlot } from "../slots.js";

export interface KeptRows {
  readonly slots: Slots;
  members: Uint8Array;
  arrivals: Float64Array;
  nextArrival: number;
}

export function createKeptRows(): KeptRows {
  return {
    slots: createSlots(),
    members: allocate(Uint8Array, 0),
    arrivals: allocate(Float64Array, 0),
    nextArrival: 0,
  };
}

export const keepRowsKernel = defineKernel(
  import.meta.url,
  function keepRows({ kept, count }: { kept: KeptRows; count: number }): { kept: KeptRows; ids: Uint32Array } {
    const ids = allocate(Uint32Array, count);
    for (let index = 0; index < count; index++) ids[index] = takeSlot(kept.slots);
    kept.members = withCapacity(kept.members, kept.slots.end);
    kept.arrivals = withCapacity(kept.arrivals, kept.slots.end);
    for (const id of ids) {
      kept.members[id] = 1;
      kept.arrivals[id] = kept.nextArrival++;
    }
    return { kept, ids };
  },
);

/** Frees those of the dropped rows that no forest still holds. */
export const sweepRowsKernel = defineKernel(
  import.meta.url,
  function sweepRows({
    kept,
    dropped,
    forests,
  }: {
    kept: KeptRows;
    dropped: Uint32Array;
    forests: readonly Forest[];
  }): KeptRows {
    for (const id of dropped) {
      if (kept.members[id] === 0 || forests.some((forest) => hasId(forest, id))) continue;
      kept.members[id] = 0;
      releaseSlot(kept.slots, id);
    }
    return kept;
  },
);
