/** One fitted column as Arrow's nodes and buffers. Where ours are already Arrow's, a buffer is a view and not a copy. */
import { float64ToUint16 } from "apache-arrow/util/math";
import type { BytesDictionary } from "../../columns/bytes-dictionary.js";
import { arrayTypeOf, bytesPerRow, type Column, isNullAt, type StructDictionary } from "../../columns/column.js";
import { bytesOf, setBytes } from "../../columns/memory.js";
import type { DataType, Field, IntegerKind } from "../../columns/types.js";
import { chosenChildren, entryRows, listItems, pickRows, runningOffsets } from "./children.js";
import { arrowWidthOf, hasLargeOffsets, isView, MILLIS_PER_DAY, MOST_INLINE_BYTES, VIEW_BYTES } from "./layouts.js";

/** A batch's contents, or some adjacent columns' share of them. */
export interface Body {
  /** A length and a count of nulls for each array. */
  readonly nodes: number[];
  readonly buffers: Uint8Array[];
  readonly viewBufferCounts: number[];
  /** How many more bytes or items strings and lists may take. Below zero the body is incomplete, and of no use. */
  room: number;
}

const NO_BYTES = new Uint8Array(0);
/** Below this, a loop copies faster than a call to `set`. */
const SHORT_VALUE = 48;

/** Appends a bit for each byte, and returns how many are set. */
function addBits(body: Body, bytes: Uint8Array, length: number): number {
  const bits = new Uint8Array(Math.ceil(length / 8));
  let set = 0;
  for (let row = 0; row < length; row++) {
    const bit = bytes[row] === 0 ? 0 : 1;
    bits[row >>> 3] |= bit << (row & 7);
    set += bit;
  }
  body.buffers.push(bits);
  return set;
}

function addValidity(body: Body, { length, validity }: Column): void {
  const nulls = validity === null ? 0 : length - addBits(body, validity, length);
  if (validity !== null && nulls === 0) body.buffers.pop();
  if (nulls === 0) body.buffers.push(NO_BYTES);
  body.nodes.push(length, nulls);
}

/** Appends numbers that are not negative, as integers of any width. */
function addIntegers(body: Body, numbers: Int32Array | Uint32Array, kind: IntegerKind): void {
  const width = arrowWidthOf({ kind });
  if (width === 8) {
    const words = new Int32Array(numbers.length * 2);
    for (let index = 0; index < numbers.length; index++) words[index * 2] = numbers[index];
    body.buffers.push(bytesOf(words));
  } else {
    body.buffers.push(
      bytesOf(width === 4 ? numbers : width === 2 ? new Uint16Array(numbers) : new Uint8Array(numbers)),
    );
  }
}

function addFixed(body: Body, type: DataType, { values, length }: Column): void {
  const width = arrowWidthOf(type);
  if (type.kind === "bool") addBits(body, values as Uint8Array, length);
  else if (width === bytesPerRow(type))
    body.buffers.push(new Uint8Array(values.buffer, values.byteOffset, length * width));
  else if (type.kind === "time") body.buffers.push(bytesOf(Int32Array.from(values as BigInt64Array, Number)));
  else if (type.kind === "float32")
    body.buffers.push(bytesOf(Uint16Array.from(values as Float32Array, float64ToUint16)));
  else
    body.buffers.push(
      bytesOf(BigInt64Array.from(values as Int32Array, (days) => BigInt(days) * BigInt(MILLIS_PER_DAY))),
    );
}

function joinEntries(column: Column, offsets: Int32Array): Uint8Array {
  const { bytes, offsets: entries } = column.dictionary as BytesDictionary;
  const { length, validity } = column;
  const codes = column.values as Int32Array;
  // Short values move in whole words. What spills past one is overwritten by the next, or lands in the slack.
  const joined = new Uint8Array(offsets[length] + 4);
  const [source, target] = [new DataView(bytes.buffer, bytes.byteOffset), new DataView(joined.buffer)];
  const lastWord = source.byteLength - 4;
  for (let row = 0; row < length; row++) {
    if (validity !== null && validity[row] === 0) {
      for (let to = offsets[row]; to < offsets[row + 1]; to++) joined[to] = 0;
      continue;
    }
    const start = entries[codes[row]];
    const end = entries[codes[row] + 1];
    if (end - start > SHORT_VALUE) setBytes(joined, bytes.subarray(start, end), offsets[row]);
    else if (end > lastWord)
      for (let from = start; from < end; from++) joined[offsets[row] + from - start] = bytes[from];
    else
      for (let from = start, to = offsets[row]; from < end; from += 4, to += 4)
        target.setInt32(to, source.getInt32(from, true), true);
  }
  return joined.subarray(0, offsets[length]);
}

function viewsOf(joined: Uint8Array, offsets: Int32Array): Uint8Array {
  const words = new Int32Array((offsets.length - 1) * 4);
  const views = bytesOf(words);
  for (let row = 0; row < offsets.length - 1; row++) {
    const length = offsets[row + 1] - offsets[row];
    const shown = length <= MOST_INLINE_BYTES ? length : 4;
    words[row * 4] = length;
    for (let at = 0; at < shown; at++) views[row * VIEW_BYTES + 4 + at] = joined[offsets[row] + at];
    if (shown < length) words[row * 4 + 3] = offsets[row];
  }
  return views;
}

/** Strings, binaries and lists. */
function addSequences(body: Body, type: DataType, column: Column): void {
  const fixed = type.layout?.name === "fixedSize" ? type.layout.size : undefined;
  const offsetKind = hasLargeOffsets(type) ? "int64" : "int32";
  const { offsets, total } = runningOffsets(column, fixed);
  body.room -= type.kind === "list" ? total * arrayTypeOf(type.item.type).BYTES_PER_ELEMENT : total;
  if (body.room < 0) return;
  if (fixed === undefined && !isView(type)) addIntegers(body, offsets, offsetKind);
  if (type.kind === "list") {
    if (isView(type)) {
      const starts = offsets.subarray(0, -1);
      addIntegers(body, starts, offsetKind);
      addIntegers(
        body,
        starts.map((start, row) => offsets[row + 1] - start),
        offsetKind,
      );
    }
    encodeColumn(body, type.item.type, listItems(column, total, fixed));
    return;
  }
  const joined = joinEntries(column, offsets);
  if (isView(type)) {
    body.buffers.push(viewsOf(joined, offsets));
    body.viewBufferCounts.push(1);
  }
  body.buffers.push(joined);
}

function addUnion(body: Body, type: DataType & { kind: "union" }, column: Column): void {
  const { children } = column.dictionary as StructDictionary;
  const entries = entryRows(column);
  const chosen = chosenChildren(column, entries);
  body.nodes.push(column.length, 0);
  body.buffers.push(bytesOf(chosen.map((child) => type.typeIds[child])));
  if (type.dense) {
    const counts = type.fields.map(() => 0);
    body.buffers.push(bytesOf(Int32Array.from(chosen, (child) => counts[child]++)));
  }
  for (const [child, field] of type.fields.entries()) {
    const rows = type.dense ? entries.filter((_, row) => chosen[row] === child) : entries;
    encodeColumn(body, field.type, pickRows(children[child], rows));
  }
}

function addRuns(body: Body, runEnds: Field, values: Field, column: Column): void {
  const [bytes, width] = [bytesOf(column.values), bytesPerRow(column.type)];
  const continuesRun = (row: number): boolean => {
    if (isNullAt(column, row) || isNullAt(column, row - 1)) return isNullAt(column, row) === isNullAt(column, row - 1);
    for (let at = row * width; at < (row + 1) * width; at++) if (bytes[at] !== bytes[at - width]) return false;
    return true;
  };
  const starts: number[] = [];
  for (let row = 0; row < column.length; row++) if (row === 0 || !continuesRun(row)) starts.push(row);
  // Run ends of 16 bits reach only so far.
  if (runEnds.type.kind === "int16" && column.length >= 2 ** 15) body.room = -1;
  body.nodes.push(column.length, 0, starts.length, 0);
  body.buffers.push(NO_BYTES);
  addIntegers(
    body,
    Uint32Array.from(starts, (_, run) => starts[run + 1] ?? column.length),
    runEnds.type.kind as IntegerKind,
  );
  encodeColumn(body, values.type, pickRows(column, Uint32Array.from(starts)));
}

export function encodeColumn(body: Body, type: DataType, column: Column): void {
  const { layout } = type;
  if (layout?.name === "runEnd") {
    addRuns(body, layout.runEnds, layout.values, column);
  } else if (layout?.name === "dictionary") {
    addValidity(body, column);
    // What lies under a null could be any code, and some readers look.
    const codes = column.values as Int32Array;
    const indices = column.validity ? codes.map((code, row) => (isNullAt(column, row) ? 0 : code)) : codes;
    addIntegers(body, indices, layout.index);
  } else if (type.kind === "null") {
    body.nodes.push(column.length, column.length);
  } else if (type.kind === "union") {
    addUnion(body, type, column);
  } else if (type.kind === "struct") {
    addValidity(body, column);
    const entries = entryRows(column);
    const { children } = column.dictionary as StructDictionary;
    for (const [child, field] of type.fields.entries())
      encodeColumn(body, field.type, pickRows(children[child], entries));
  } else {
    addValidity(body, column);
    if (column.dictionary === null) addFixed(body, type, column);
    else addSequences(body, type, column);
  }
}
