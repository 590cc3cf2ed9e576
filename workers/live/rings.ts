/** The latest rows of each group, as a queue of row ids for each. */
import type { Column } from "../columns/column.js";
import { allocate, withCapacity } from "../columns/memory.js";
import type { DataType } from "../columns/types.js";
import { defineKernel } from "../kernels/kernel.js";
import { IdList } from "./id-list.js";
import { createKeyIndex, internKeys, type KeyIndex } from "./key-index.js";

export interface Rings {
  readonly capacity: number;
  readonly groups: KeyIndex;
  /** Four words a group. */
  queues: Uint32Array;
  /** By id, the next newer row of its group. */
  newer: Uint32Array;
  /** By id, the row's place in the order of arrival. */
  arrivals: Float64Array;
  arrivalCount: number;
  idCount: number;
}

const OLDEST = 0;
const NEWEST = 1;
const SIZE = 2;
/** How many of this tick's rows are still to come. */
const COMING = 3;

export function createRings(capacity: number, groupTypes: readonly DataType[]): Rings {
  const [queues, newer, arrivals] = [allocate(Uint32Array, 0), allocate(Uint32Array, 0), allocate(Float64Array, 0)];
  return { capacity, groups: createKeyIndex(groupTypes), queues, newer, arrivals, arrivalCount: 0, idCount: 0 };
}

interface Arrivals {
  readonly rings: Rings;
  readonly keys: readonly Column[];
  readonly rows: Uint32Array;
}

interface Turned {
  readonly rings: Rings;
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  /** For each added id, the row that it takes. */
  readonly taken: Uint32Array;
}

/** Takes in the rows. In a full ring, a row takes the id of the one that it pushes out. */
export const turnRingsKernel = defineKernel(
  import.meta.url,
  function turnRings({ rings, keys, rows }: Arrivals): Turned {
    const groups = internKeys(rings.groups, keys, rows);
    rings.queues = withCapacity(rings.queues, rings.groups.numbers.end * 4);
    const { queues, capacity } = rings;
    for (let at = 0; at < rows.length; at++) queues[groups[at] * 4 + COMING]++;
    const [removed, added, taken] = [new IdList(), new IdList(), new IdList()];
    for (let at = 0; at < rows.length; at++) {
      const queue = groups[at] * 4;
      if (queues[queue + COMING]-- > capacity) continue;
      let id = queues[queue + OLDEST];
      if (queues[queue + SIZE] === capacity) {
        removed.push(id);
        queues[queue + OLDEST] = rings.newer[id];
        queues[queue + SIZE]--;
      } else {
        id = rings.idCount++;
        rings.newer = withCapacity(rings.newer, rings.idCount);
        rings.arrivals = withCapacity(rings.arrivals, rings.idCount);
      }
      if (queues[queue + SIZE]++ === 0) queues[queue + OLDEST] = id;
      else rings.newer[queues[queue + NEWEST]] = id;
      queues[queue + NEWEST] = id;
      rings.arrivals[id] = rings.arrivalCount++;
      added.push(id);
      taken.push(rows[at]);
    }
    return { rings, removed: removed.toArray(), added: added.toArray(), taken: taken.toArray() };
  },
);
