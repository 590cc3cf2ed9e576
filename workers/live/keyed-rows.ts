/** Which row of a keyed table each key has. A row's id is its key's number. */
import { type Column, NO_ROW } from "../columns/column.js";
import { allocate, idRange, withCapacity } from "../columns/memory.js";
import type { DataType } from "../columns/types.js";
import { defineKernel } from "../kernels/kernel.js";
import { IdList } from "./id-list.js";
import { createKeyIndex, findKeys, internKeys, type KeyIndex, releaseKey } from "./key-index.js";

export interface KeyedRows {
  readonly index: KeyIndex;
  /** By id, the row's place in the order of arrival. */
  arrivals: Float64Array;
  arrivalCount: number;
  /** By id, the flags below. Only `PRESENT` outlasts a tick. */
  flags: Uint8Array;
}

const PRESENT = 1;
const TOUCHED = 2;
const ARRIVED = 4;

export function createKeyedRows(keyTypes: readonly DataType[]): KeyedRows {
  const [arrivals, flags] = [allocate(Float64Array, 0), allocate(Uint8Array, 0)];
  return { index: createKeyIndex(keyTypes), arrivals, arrivalCount: 0, flags };
}

export interface KeyEdit {
  readonly deletes: boolean;
  readonly keys: readonly Column[];
  readonly size: number;
}

interface Edited {
  readonly rows: KeyedRows;
  /** For each edit, the id of each of its rows. */
  readonly ids: readonly Uint32Array[];
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
}

function addKeys(rows: KeyedRows, { keys, size }: KeyEdit, touched: IdList): Uint32Array {
  const ids = internKeys(rows.index, keys, idRange(0, size));
  rows.flags = withCapacity(rows.flags, rows.index.numbers.end);
  rows.arrivals = withCapacity(rows.arrivals, rows.index.numbers.end);
  const { flags, arrivals } = rows;
  for (let at = 0; at < size; at++) {
    const id = ids[at];
    const flag = flags[id];
    if ((flag & TOUCHED) === 0) touched.push(id);
    if ((flag & PRESENT) === 0) arrivals[id] = rows.arrivalCount++;
    flags[id] = flag | PRESENT | TOUCHED | (flag & PRESENT ? 0 : ARRIVED);
  }
  return ids;
}

function deleteKeys({ index, flags }: KeyedRows, { keys, size }: KeyEdit, removed: IdList): Uint32Array {
  const ids = findKeys(index, keys, idRange(0, size));
  for (let at = 0; at < size; at++) {
    const id = ids[at];
    if (id === NO_ROW || (flags[id] & PRESENT) === 0) continue;
    if ((flags[id] & ARRIVED) === 0) removed.push(id);
    flags[id] &= TOUCHED;
    releaseKey(index, id);
  }
  return ids;
}

/** Applies the edits in order, and gives what they come to together. */
export const editKeysKernel = defineKernel(
  import.meta.url,
  function editKeys({ rows, edits }: { rows: KeyedRows; edits: readonly KeyEdit[] }): Edited {
    const [touched, removed] = [new IdList(edits[0].size), new IdList()];
    const ids = edits.map((edit) => (edit.deletes ? deleteKeys(rows, edit, removed) : addKeys(rows, edit, touched)));
    const [added, modified] = [new IdList(), new IdList(touched.length)];
    const { flags } = rows;
    for (const id of touched.toArray()) {
      if (flags[id] & PRESENT) (flags[id] & ARRIVED ? added : modified).push(id);
      flags[id] &= PRESENT;
    }
    return { rows, ids, removed: removed.toArray(), added: added.toArray(), modified: modified.toArray() };
  },
);
