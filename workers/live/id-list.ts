import { allocate, withCapacity } from "../columns/memory.js";

/** Collects row ids in shared memory. */
export class IdList {
  #ids: Uint32Array;
  #length = 0;

  constructor(expected = 0) {
    this.#ids = expected === 0 ? NO_IDS : allocate(Uint32Array, expected);
  }

  get length(): number {
    return this.#length;
  }

  push(id: number): void {
    if (this.#length === this.#ids.length) this.#ids = withCapacity(this.#ids, this.#length + 1);
    this.#ids[this.#length++] = id;
  }

  toArray(): Uint32Array {
    return this.#length === 0 ? NO_IDS : this.#ids.subarray(0, this.#length);
  }
}

export const NO_IDS: Uint32Array = allocate(Uint32Array, 0);

export function concatIds(...lists: readonly Uint32Array[]): Uint32Array {
  const filled = lists.filter((list) => list.length > 0);
  if (filled.length <= 1) return filled[0] ?? NO_IDS;
  const joined = allocate(
    Uint32Array,
    filled.reduce((sum, list) => sum + list.length, 0),
  );
  let start = 0;
  for (const list of filled) {
    joined.set(list, start);
    start += list.length;
  }
  return joined;
}

/** The length that an array needs to have a place for each of the ids. */
export function idBound(ids: Uint32Array): number {
  let bound = 0;
  for (let index = 0; index < ids.length; index++) if (ids[index] >= bound) bound = ids[index] + 1;
  return bound;
}
