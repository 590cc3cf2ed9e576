import { allocate, withCapacity } from "../columns/memory.js";

/** Hands out small numbers (row ids, key numbers) and reuses those given back, so memory follows what is live. */
export interface Slots {
  /** Every slot ever taken is below this. */
  end: number;
  free: Uint32Array;
  freeCount: number;
}

export function createSlots(): Slots {
  return { end: 0, free: allocate(Uint32Array, 0), freeCount: 0 };
}

export function takeSlot(slots: Slots): number {
  return slots.freeCount > 0 ? slots.free[--slots.freeCount] : slots.end++;
}

export function releaseSlot(slots: Slots, slot: number): void {
  if (slots.freeCount === slots.free.length) slots.free = withCapacity(slots.free, slots.freeCount + 1);
  slots.free[slots.freeCount++] = slot;
}
