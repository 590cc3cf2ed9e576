/** Which row of a keyed table each key has. A row's id is its key's number. */
import { type Column, NO_ROW } from "../columns/column.js";
import { allocate, idRange, withCapacity } from "../columns/memory.js";
import type { DataType } from "../columns/types.js";
import { defineKernel } from "../kernels/kernel.js";
import { IdList } from "./id-list.js";
import { createKeyIndex, findKeys, internKeys, type KeyIndex, keyCount, releaseKey } from "./key-index.js";

export interface KeyedRows {
  readonly index: KeyIndex;
  /** By id, the row's place in the order of arrival. */
  arrivals: Float64Array;
  arrivalCount: number;
  /** By id, the flags below. Only `PRESENT` outlasts a tick. */
  flags: Uint8Array;
}

const PRESENT = 1;
const ARRIVED = 2;
const LISTED = 4;

export function createKeyedRows(keyTypes: readonly DataType[]): KeyedRows {
  const [arrivals, flags] = [allocate(Float64Array, 0), allocate(Uint8Array, 0)];
  return { index: createKeyIndex(keyTypes), arrivals, arrivalCount: 0, flags };
}

export interface KeyEdit {
  readonly deletes: boolean;
  readonly keys: readonly Column[];
  readonly size: number;
}

/** Rows of an edit, and the id that each is written to. */
interface Writes {
  readonly rows: Uint32Array | 0;
  readonly ids: Uint32Array;
}

/** The key columns are written only where the key is new. */
interface EditWrites {
  readonly values: Writes;
  readonly keys: Writes;
}

interface Edited {
  readonly rows: KeyedRows;
  /** One for each edit, or null where it deletes. */
  readonly writes: readonly (EditWrites | null)[];
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly modified: Uint32Array;
}

const DIGIT_BITS = 11;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;

/** A stable sort by one digit of the ids. */
function byDigit({ rows, ids }: Writes, shift: number): Writes {
  const starts = new Int32Array(DIGIT_MASK + 2);
  for (let at = 0; at < ids.length; at++) starts[((ids[at] >>> shift) & DIGIT_MASK) + 1]++;
  for (let digit = 1; digit < starts.length; digit++) starts[digit] += starts[digit - 1];
  const [sortedRows, sortedIds] = [allocate(Uint32Array, ids.length), allocate(Uint32Array, ids.length)];
  for (let at = 0; at < ids.length; at++) {
    const to = starts[(ids[at] >>> shift) & DIGIT_MASK]++;
    sortedRows[to] = rows === 0 ? at : rows[at];
    sortedIds[to] = ids[at];
  }
  return { rows: sortedRows, ids: sortedIds };
}

/**
 * The writes by the top two digits of their ids, with those to one id still in their own order. Every later pass over the
 * tick's rows, here and in the tables that follow, then walks memory forwards, which is several times as fast as at random.
 */
function inMemoryOrder(ids: Uint32Array, bound: number): Writes {
  const given: Writes = { rows: 0, ids };
  if (ids.length <= DIGIT_MASK) return given;
  const shift = Math.max(0, 32 - Math.clz32(bound) - 2 * DIGIT_BITS);
  return byDigit(byDigit(given, shift), shift + DIGIT_BITS);
}

function addKeys(rows: KeyedRows, { keys, size }: KeyEdit): EditWrites {
  const known = keyCount(rows.index);
  const ids = internKeys(rows.index, keys, idRange(0, size));
  const { end } = rows.index.numbers;
  rows.flags = withCapacity(rows.flags, end);
  rows.arrivals = withCapacity(rows.arrivals, end);
  const { flags, arrivals } = rows;
  const fresh = keyCount(rows.index) - known;
  const [freshRows, freshIds] = [allocate(Uint32Array, fresh), allocate(Uint32Array, fresh)];
  for (let at = 0, found = 0; found < fresh; at++) {
    const id = ids[at];
    if (flags[id] & PRESENT) continue;
    flags[id] = PRESENT | ARRIVED;
    arrivals[id] = rows.arrivalCount++;
    freshRows[found] = at;
    freshIds[found++] = id;
  }
  return {
    values: fresh === size ? { rows: 0, ids } : inMemoryOrder(ids, end),
    keys: { rows: freshRows, ids: freshIds },
  };
}

function deleteKeys({ index, flags }: KeyedRows, { keys, size }: KeyEdit, removed: IdList): null {
  const ids = findKeys(index, keys, idRange(0, size));
  for (let at = 0; at < size; at++) {
    const id = ids[at];
    if (id === NO_ROW || flags[id] === 0) continue;
    if ((flags[id] & ARRIVED) === 0) removed.push(id);
    flags[id] = 0;
    releaseKey(index, id);
  }
  return null;
}

/** The ids in the lists whose flags are exactly these, each once. Each is left marked as listed. */
function listOnce(flags: Uint8Array, lists: readonly Uint32Array[], wanted: number): Uint32Array {
  const listed = allocate(
    Uint32Array,
    lists.reduce((sum, ids) => sum + ids.length, 0),
  );
  let count = 0;
  for (const ids of lists) {
    for (let at = 0; at < ids.length; at++) {
      if (flags[ids[at]] !== wanted) continue;
      flags[ids[at]] = LISTED;
      listed[count++] = ids[at];
    }
  }
  return listed.subarray(0, count);
}

/** Applies the edits in order, and gives what they come to together. */
export const editKeysKernel = defineKernel(
  import.meta.url,
  function editKeys({ rows, edits }: { rows: KeyedRows; edits: readonly KeyEdit[] }): Edited {
    const removed = new IdList();
    const writes = edits.map((edit) => (edit.deletes ? deleteKeys(rows, edit, removed) : addKeys(rows, edit)));
    const { flags } = rows;
    const written = (part: keyof EditWrites): Uint32Array[] => writes.flatMap((each) => (each ? [each[part].ids] : []));
    const added = listOnce(flags, written("keys"), PRESENT | ARRIVED);
    const modified = listOnce(flags, written("values"), PRESENT);
    for (const ids of [added, modified]) for (let at = 0; at < ids.length; at++) flags[ids[at]] = PRESENT;
    return { rows, writes, removed: removed.toArray(), added, modified };
  },
);
