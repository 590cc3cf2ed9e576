/** One column from its arrays in every batch. Nested and encoded types are here; they recur. */
import { allocateColumn, type Column, type Dictionary, NO_ROW, wordsOf } from "../../columns/column.js";
import { gatherColumn } from "../../columns/copy-rows.js";
import { allocate, idRange } from "../../columns/memory.js";
import type { DataType, Field, IntegerKind } from "../../columns/types.js";
import { boundsOf, type Chunk, chunkOf, elementsOf, offsetsOf, rowsIn, validityOf } from "./chunks.js";
import { decodeBytes } from "./decode-bytes.js";
import { decodeFixed } from "./decode-fixed.js";
import { rememberEncoding } from "./dictionaries.js";
import { malformed } from "./flatbuffer.js";
import { entryTypeOf, hasLargeOffsets, isView } from "./layouts.js";
import type { ArrowArray } from "./read-batches.js";

/** A nested column whose every row has an entry of its own. */
function nestedColumn(type: DataType, validity: Uint8Array | null, dictionary: Dictionary): Column {
  const { size } = dictionary;
  return { type, length: size, values: new Int32Array(idRange(0, size).buffer, 0, size), validity, dictionary };
}

/** One child of each chunk's array, whole. */
function decodeChild(type: DataType, chunks: readonly Chunk[], child: number): Column {
  return decodeColumn(
    type,
    chunks.map(({ array }) => chunkOf(array.children[child])),
  );
}

/** Integers as positions. One that cannot be a position comes out too large to be one. */
function positionsOf(integers: Column): Uint32Array {
  const { values, length } = integers;
  if (values.BYTES_PER_ELEMENT === 4) return new Uint32Array(values.buffer, values.byteOffset, length);
  const positions = allocate<Uint32Array>(Uint32Array, length);
  if (values.BYTES_PER_ELEMENT < 4) {
    positions.set(values as Int16Array);
  } else {
    const words = wordsOf(integers);
    for (let row = 0; row < length; row++) positions[row] = words[row * 2 + 1] === 0 ? words[row * 2] : NO_ROW;
  }
  return positions;
}

function decodeDictionary(type: DataType, index: IntegerKind, chunks: readonly Chunk[]): Column {
  const indices = decodeFixed({ kind: index }, chunks);
  const { validity } = indices;
  const rows = positionsOf(indices);
  // Dictionaries that replace one another are read end to end.
  const firstEntries = new Map<readonly ArrowArray[], number>();
  let [at, entryCount] = [0, 0];
  for (const { array, start, end } of chunks) {
    const { arrays, size } = array.dictionary ?? { arrays: [], size: 0 };
    const first = firstEntries.get(arrays) ?? entryCount;
    if (!firstEntries.has(arrays)) entryCount += arrays.reduce((sum, { length }) => sum + length, 0);
    firstEntries.set(arrays, first);
    for (const stop = at + end - start; at < stop; at++) {
      if (validity !== null && validity[at] === 0) rows[at] = NO_ROW;
      else if (rows[at] < size) rows[at] += first;
      else throw malformed(`an index is outside its dictionary of ${size} entries`);
    }
  }
  const entries = decodeColumn(
    entryTypeOf(type),
    [...firstEntries.keys()].flat().map((array) => chunkOf(array)),
  );
  const codes = new Int32Array(rows.buffer, rows.byteOffset, rows.length);
  const { dictionary } = entries;
  const indicesAreCodes = dictionary?.kind === "bytes" && dictionary.size === entries.length && !entries.validity;
  const column = indicesAreCodes
    ? { type, length: rows.length, values: codes, validity, dictionary }
    : { ...gatherColumn(entries, rows), type };
  return firstEntries.size === 1 ? rememberEncoding(column, { entries, codes, validity }) : column;
}

function decodeRuns(type: DataType, runEnds: Field, values: Field, chunks: readonly Chunk[]): Column {
  const endColumn = decodeChild(runEnds.type, chunks, 0);
  const ends = positionsOf(endColumn);
  for (let index = 0, first = 0; index < chunks.length; index++) {
    const { length, children } = chunks[index].array;
    let reached = 0;
    for (const end of ends.subarray(first, first + children[0].length)) {
      if (end <= reached || end >= 2 ** 31) throw malformed("a column's run ends are out of order");
      reached = end;
    }
    if (reached < length || children[1].length < children[0].length || endColumn.validity !== null)
      throw malformed("a column's runs do not cover it");
    first += children[0].length;
  }
  const rows = allocate<Uint32Array>(Uint32Array, rowsIn(chunks));
  let [at, firstEnd, firstValue] = [0, 0, 0];
  for (const { array, start, end } of chunks) {
    for (let row = start, run = 0; row < end; row++) {
      while (ends[firstEnd + run] <= row) run++;
      rows[at++] = firstValue + run;
    }
    firstEnd += array.children[0].length;
    firstValue += array.children[1].length;
  }
  return { ...gatherColumn(decodeChild(values.type, chunks, 1), rows), type };
}

function decodeListViews(type: DataType & { kind: "list" }, chunks: readonly Chunk[]): Column {
  const large = hasLargeOffsets(type);
  const views = chunks.map(({ array, start, end }) =>
    [1, 2].map((index) => offsetsOf(array, index, large, start, end)),
  );
  const [size, validity] = [rowsIn(chunks), validityOf(chunks)];
  const offsets = allocate<Uint32Array>(Uint32Array, size + 1);
  const firstItems = allocate<Uint32Array>(Uint32Array, size);
  let [at, first, total] = [0, 0, 0];
  for (const [index, [starts, sizes]] of views.entries()) {
    const [child] = chunks[index].array.children;
    for (let row = 0; row < starts.length; row++, at++) {
      if (validity?.[at] !== 0) {
        firstItems[at] = first + chunkOf(child, starts[row], starts[row] + sizes[row]).start;
        total += sizes[row];
      }
      offsets[at + 1] = total;
    }
    first += child.length;
  }
  const rows = allocate<Uint32Array>(Uint32Array, total);
  for (let row = 0; row < size; row++)
    for (let item = offsets[row]; item < offsets[row + 1]; item++) rows[item] = firstItems[row] + item - offsets[row];
  const items = gatherColumn(decodeChild(type.item.type, chunks, 0), rows);
  return nestedColumn(type, validity, { kind: "list", size, offsets, items });
}

function decodeLists(type: DataType & { kind: "list" }, chunks: readonly Chunk[]): Column {
  const fixed = type.layout?.name === "fixedSize" ? type.layout.size : undefined;
  const bounds = fixed === undefined ? chunks.map((chunk) => boundsOf(chunk, hasLargeOffsets(type))) : [];
  const itemChunks = chunks.map(({ array, start, end }, index) =>
    fixed === undefined
      ? chunkOf(array.children[0], bounds[index][0], bounds[index][end - start])
      : chunkOf(array.children[0], start * fixed, end * fixed),
  );
  const items = decodeColumn(type.item.type, itemChunks);
  const size = rowsIn(chunks);
  const offsets = allocate<Uint32Array>(Uint32Array, size + 1);
  if (fixed !== undefined) for (let row = 0; row <= size; row++) offsets[row] = row * fixed;
  let at = 0;
  for (const own of bounds)
    for (let row = 1; row < own.length; row++, at++) offsets[at + 1] = offsets[at] + own[row] - own[row - 1];
  return nestedColumn(type, validityOf(chunks), { kind: "list", size, offsets, items });
}

/** Children that have a row for each of their parent's. */
function decodeMembers(fields: readonly Field[], chunks: readonly Chunk[]): Column[] {
  return fields.map(({ type }, child) =>
    decodeColumn(
      type,
      chunks.map(({ array, start, end }) => chunkOf(array.children[child], start, end)),
    ),
  );
}

function decodeDenseMember(type: DataType, child: number, chunks: readonly Chunk[], chosen: Int8Array): Column {
  const rows = allocate<Uint32Array>(Uint32Array, chosen.length).fill(NO_ROW);
  let [at, first] = [0, 0];
  for (const { array, start, end } of chunks) {
    const { length } = array.children[child];
    for (const offset of elementsOf(array, 1, Uint32Array, start, end)) {
      if (chosen[at++] !== child) continue;
      if (offset >= length) throw malformed("a union points outside its child");
      rows[at - 1] = first + offset;
    }
    first += length;
  }
  return gatherColumn(decodeChild(type, chunks, child), rows);
}

function decodeUnion(type: DataType & { kind: "union" }, chunks: readonly Chunk[]): Column {
  const typeIds = chunks.map(({ array, start, end }) => elementsOf(array, 0, Int8Array, start, end));
  const selector = allocateColumn({ kind: "int8" }, rowsIn(chunks));
  const chosen = selector.values as Int8Array;
  let at = 0;
  for (const ids of typeIds) {
    for (const id of ids) {
      chosen[at] = type.typeIds.indexOf(id);
      if (chosen[at++] < 0) throw malformed(`a union has no type id ${id}`);
    }
  }
  const members = type.dense
    ? type.fields.map((field, child) => decodeDenseMember(field.type, child, chunks, chosen))
    : decodeMembers(type.fields, chunks);
  return nestedColumn(type, null, { kind: "struct", size: at, children: [...members, selector] });
}

export function decodeColumn(type: DataType, allChunks: readonly Chunk[]): Column {
  const { layout } = type;
  // An array without rows may leave out even its first offset.
  const chunks = allChunks.filter(({ start, end }) => start < end);
  if (layout?.name === "dictionary")
    return decodeDictionary(type, layout.index, chunks.length > 0 ? chunks : allChunks);
  if (layout?.name === "runEnd") return decodeRuns(type, layout.runEnds, layout.values, chunks);
  switch (type.kind) {
    case "null":
      return allocateColumn(type, rowsIn(chunks));
    case "string":
    case "binary":
      return decodeBytes(type, chunks);
    case "list":
      return isView(type) ? decodeListViews(type, chunks) : decodeLists(type, chunks);
    case "struct": {
      const children = decodeMembers(type.fields, chunks);
      return nestedColumn(type, validityOf(chunks), { kind: "struct", size: rowsIn(chunks), children });
    }
    case "union":
      return decodeUnion(type, chunks);
    default:
      return decodeFixed(type, chunks);
  }
}
