/** Which slots have rows, and in what order they were first seen. */
import { allocate } from "../../columns/memory.js";
import { defineKernel } from "../../kernels/kernel.js";
import { IdList } from "../../live/id-list.js";

export interface FoldedStates {
  readonly states: Float64Array;
  readonly stride: number;
}

export interface SeenSlots {
  readonly slots: Uint32Array;
  readonly firstRows: Uint32Array;
}

function countBits(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** Orders slots by their marks, which are first rows plus one, or 0. No two share a row, so a bitmap ranks them. */
export function inFirstSeenOrder(marks: Uint32Array): SeenSlots {
  let last = 0;
  for (let slot = 0; slot < marks.length; slot++) if (marks[slot] > last) last = marks[slot];
  const bits = new Int32Array((last >>> 5) + 1);
  for (let slot = 0; slot < marks.length; slot++) if (marks[slot] !== 0) bits[marks[slot] >>> 5] |= 1 << marks[slot];
  const before = new Uint32Array(bits.length + 1);
  for (let word = 0; word < bits.length; word++) before[word + 1] = before[word] + countBits(bits[word]);
  const [slots, firstRows] = [allocate(Uint32Array, before[bits.length]), allocate(Uint32Array, before[bits.length])];
  for (let slot = 0; slot < marks.length; slot++) {
    const mark = marks[slot];
    if (mark === 0) continue;
    const rank = before[mark >>> 5] + countBits(bits[mark >>> 5] & ~(-1 << mark));
    slots[rank] = slot;
    firstRows[rank] = mark - 1;
  }
  return { slots, firstRows };
}

export const seenSlotsKernel = defineKernel(
  import.meta.url,
  function seenSlots({ states, stride, count }: FoldedStates & { count: number }): SeenSlots {
    const marks = new Uint32Array(count);
    for (let slot = 0; slot < count; slot++) marks[slot] = states[slot * stride];
    return inFirstSeenOrder(marks);
  },
);

/** Of groups that are already in order, those that have rows. */
export const filledGroupsKernel = defineKernel(
  import.meta.url,
  function filledGroups({ states, stride, firstRows }: FoldedStates & { firstRows: Uint32Array }): SeenSlots {
    const [slots, rows] = [new IdList(firstRows.length), new IdList(firstRows.length)];
    for (let slot = 0; slot < firstRows.length; slot++) {
      if (states[slot * stride] === 0) continue;
      slots.push(slot);
      rows.push(firstRows[slot]);
    }
    return { slots: slots.toArray(), firstRows: rows.toArray() };
  },
);
