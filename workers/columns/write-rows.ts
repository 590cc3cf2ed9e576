/** Writing into a column that grows, and that owns its dictionary. */
import { type BytesDictionary, internBytes } from "./bytes-dictionary.js";
import {
  allocateColumn,
  type Column,
  type Dictionary,
  isNullAt,
  type ListDictionary,
  lanesOf,
  NO_ROW,
  type StructDictionary,
} from "./column.js";
import { copyRows, type Rows } from "./copy-rows.js";
import { allocate, fillBytes, withCapacity } from "./memory.js";

function allValid(rows: number): Uint8Array {
  const validity = allocate<Uint8Array>(Uint8Array, rows);
  fillBytes(validity, 1, 0, rows);
  return validity;
}

/** The column with room for `length` rows, and for nulls if asked. It is the same one where it has both. */
export function growColumn(column: Column, length: number, nullable = false): Column {
  const gainsValidity = nullable && column.validity === null;
  if (column.length >= length && !gainsValidity) return column;
  const lanes = lanesOf(column.type);
  const values = withCapacity(column.values, length * lanes);
  const capacity = Math.floor(values.length / lanes);
  const validity = gainsValidity ? allValid(capacity) : column.validity && withCapacity(column.validity, capacity);
  return { ...column, length: capacity, values, validity };
}

/** Adds the foreign entries to the own dictionary, and rewrites the codes to match. A code of -1 is a null. */
export function adoptBytes(own: BytesDictionary, foreign: BytesDictionary, codes: Int32Array): void {
  // Where rows outnumber entries, hash each entry once.
  const adopted = foreign.size <= codes.length * 4 ? new Int32Array(foreign.size).fill(-1) : null;
  for (let index = 0; index < codes.length; index++) {
    const code = codes[index];
    if (code < 0) continue;
    let ownCode = adopted === null ? -1 : adopted[code];
    if (ownCode < 0) ownCode = internBytes(own, foreign.bytes, foreign.offsets[code], foreign.offsets[code + 1]);
    if (adopted !== null) adopted[code] = ownCode;
    codes[index] = ownCode;
  }
}

function adoptLists(own: ListDictionary, foreign: ListDictionary, codes: Int32Array): void {
  const firstItem = own.offsets[own.size];
  let itemCount = 0;
  for (const code of codes) if (code >= 0) itemCount += foreign.offsets[code + 1] - foreign.offsets[code];
  const itemRows = new Uint32Array(itemCount);
  own.offsets = withCapacity(own.offsets, own.size + codes.length + 1);
  for (let index = 0, next = 0; index < codes.length; index++) {
    const code = codes[index];
    if (code < 0) continue;
    for (let item = foreign.offsets[code]; item < foreign.offsets[code + 1]; item++) itemRows[next++] = item;
    codes[index] = own.size++;
    own.offsets[own.size] = firstItem + next;
  }
  own.items = writeRows(foreign.items, itemRows, own.items, firstItem, itemCount);
}

function adoptStructs(own: StructDictionary, foreign: StructDictionary, codes: Int32Array): void {
  // A code of -1 reads as NO_ROW.
  const entries = Uint32Array.from(codes);
  own.children = own.children.map((child, at) =>
    writeRows(foreign.children[at], entries, child, own.size, codes.length),
  );
  for (let index = 0; index < codes.length; index++) codes[index] = own.size++;
}

function adoptEntries(own: Dictionary, foreign: Dictionary, codes: Int32Array): void {
  if (own.kind === "bytes") adoptBytes(own, foreign as BytesDictionary, codes);
  else if (own.kind === "list") adoptLists(own, foreign as ListDictionary, codes);
  else adoptStructs(own, foreign as StructDictionary, codes);
}

function endOf(rows: Rows, count: number): number {
  if (typeof rows === "number") return rows + count;
  let end = 0;
  for (let index = 0; index < count; index++) if (rows[index] >= end) end = rows[index] + 1;
  return end;
}

/** Writes `count` rows into the target, and returns the target as it then is, since it may have had to grow. */
export function writeRows(source: Column, sourceRows: Rows, target: Column, targetRows: Rows, count: number): Column {
  const nullable = source.validity !== null || (typeof sourceRows !== "number" && sourceRows.includes(NO_ROW));
  const grown = growColumn(target, endOf(targetRows, count), nullable);
  if (source.dictionary === null || grown.dictionary === null) {
    copyRows(source, sourceRows, grown, targetRows, count);
    return grown;
  }
  const codes = new Int32Array(count);
  const staged: Column = { ...source, length: count, values: codes, validity: nullable ? new Uint8Array(count) : null };
  copyRows(source, sourceRows, staged, 0, count);
  if (nullable) for (let index = 0; index < count; index++) if (isNullAt(staged, index)) codes[index] = -1;
  adoptEntries(grown.dictionary, source.dictionary, codes);
  copyRows(staged, 0, grown, targetRows, count);
  return grown;
}

/** Columns of one type, end to end, with one dictionary of just the entries in use. */
export function concatColumns(parts: readonly Column[]): Column {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  let whole = allocateColumn(parts[0].type, length, { nullable: parts.some((part) => part.validity !== null) });
  let start = 0;
  for (const part of parts) {
    whole = writeRows(part, 0, whole, start, part.length);
    start += part.length;
  }
  if (whole.dictionary?.kind === "bytes") whole.dictionary.index = null;
  return whole;
}
