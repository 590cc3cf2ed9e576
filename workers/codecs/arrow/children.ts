/** The rows of a nested column's children that its own rows use, in order, as Arrow stores them. */
import {
  type Column,
  isNullAt,
  type ListDictionary,
  NO_ROW,
  type StructDictionary,
  sliceColumn,
} from "../../columns/column.js";
import { gatherColumn } from "../../columns/copy-rows.js";
import { allocate } from "../../columns/memory.js";

/** The listed rows, without a copy where they are adjacent. */
export function pickRows(column: Column, rows: Uint32Array): Column {
  const first = rows.length === 0 ? 0 : rows[0];
  let areAdjacent = first !== NO_ROW;
  for (let index = 1; areAdjacent && index < rows.length; index++) areAdjacent = rows[index] === first + index;
  return areAdjacent ? sliceColumn(column, first, first + rows.length) : gatherColumn(column, rows);
}

/** The offsets around each row's entry, were the entries written out end to end. A null takes `nullLength`. */
export function runningOffsets(column: Column, nullLength = 0): { offsets: Int32Array; total: number } {
  const { length, validity } = column;
  const codes = column.values as Int32Array;
  const entries = (column.dictionary as ListDictionary).offsets;
  const offsets = new Int32Array(length + 1);
  let total = 0;
  for (let row = 0; row < length; row++) {
    total += validity !== null && validity[row] === 0 ? nullLength : entries[codes[row] + 1] - entries[codes[row]];
    offsets[row + 1] = total;
  }
  return { offsets, total };
}

/** The items of every list. Under a null there are `nullLength` nulls. */
export function listItems(column: Column, total: number, nullLength = 0): Column {
  const { offsets, items } = column.dictionary as ListDictionary;
  const codes = column.values as Int32Array;
  const rows = allocate<Uint32Array>(Uint32Array, total);
  for (let row = 0, at = 0; row < column.length; row++) {
    if (isNullAt(column, row)) for (let item = 0; item < nullLength; item++) rows[at++] = NO_ROW;
    else for (let item = offsets[codes[row]]; item < offsets[codes[row] + 1]; item++) rows[at++] = item;
  }
  return pickRows(items, rows);
}

/** Each row's entry in a struct's or a union's dictionary. A null has `NO_ROW`, or an entry that it hides. */
export function entryRows(column: Column): Uint32Array {
  const rows = new Uint32Array(column.values as Int32Array);
  if (column.validity === null) return rows;
  const { size } = column.dictionary as StructDictionary;
  // A struct as it was loaded has an entry under each null, and so its children need no gathering.
  if (column.type.kind === "struct" && rows.every((entry, row) => entry === rows[0] + row && entry < size)) return rows;
  for (let row = 0; row < rows.length; row++) if (isNullAt(column, row)) rows[row] = NO_ROW;
  return rows;
}

/** Which child each row of a union uses. A union cannot be null in Arrow, so a null is one in the first child. */
export function chosenChildren(column: Column, entries: Uint32Array): Int8Array {
  const { children } = column.dictionary as StructDictionary;
  const selector = children[children.length - 1].values as Int8Array;
  return Int8Array.from(entries, (entry) => (entry === NO_ROW ? 0 : selector[entry]));
}
