/** Strings and binaries, from any of Arrow's layouts into a dictionary. */
import { isUtf8 } from "node:buffer";
import {
  appendBytes,
  type BytesDictionary,
  createBytesDictionary,
  internBytes,
} from "../../columns/bytes-dictionary.js";
import { type Column, sliceColumn } from "../../columns/column.js";
import { allocate, setBytes } from "../../columns/memory.js";
import type { DataType } from "../../columns/types.js";
import type { RowRange } from "../../kernels/kernel.js";
import { boundsOf, bufferOf, type Chunk, elementsOf, rowsIn, validityOf } from "./chunks.js";
import { malformed } from "./flatbuffer.js";
import { hasLargeOffsets, isView, MOST_INLINE_BYTES, VIEW_BYTES } from "./layouts.js";

/** Hashing stops for good once this many values have come and nearly all were new. */
const TRIAL_ROWS = 1 << 16;
const NEARLY_ALL = 0.95;
const ROWS_PER_CHECK = 1 << 14;
const MOST_RECENT = 1 << 14;
const MOST_RECENT_BYTES = 12;

/** A chunk's values. Row `row` is `ends[row] - starts[row]` bytes of its source, or of the only one. */
interface Spans {
  readonly sources: readonly Uint8Array[];
  readonly sourceOfRow: Int32Array | null;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** Their total, where they lie end to end. */
  readonly bytes: number;
}

function viewSpans({ array, start, end }: Chunk, validity: Uint8Array | undefined): Spans {
  const views = elementsOf(array, 1, Int32Array, start * 4, end * 4);
  const sources = array.buffers.slice(1).map((_, index) => bufferOf(array, index + 1));
  const [sourceOfRow, starts, ends] = [0, 1, 2].map(() => new Int32Array(end - start));
  for (let row = 0; row < end - start; row++) {
    if (validity?.[row] === 0) continue;
    const length = views[row * 4];
    const isInline = length <= MOST_INLINE_BYTES;
    const source = isInline ? 0 : views[row * 4 + 2] + 1;
    const from = isInline ? (start + row) * VIEW_BYTES + 4 : views[row * 4 + 3];
    const isInside = source >= (isInline ? 0 : 1) && source < sources.length && from + length <= sources[source].length;
    if (length < 0 || from < 0 || !isInside) throw malformed("a view points outside its buffers");
    sourceOfRow[row] = source;
    starts[row] = from;
    ends[row] = from + length;
  }
  return { sources, sourceOfRow, starts, ends, bytes: 0 };
}

function spansOf(type: DataType, chunk: Chunk, validity: Uint8Array | undefined): Spans {
  if (isView(type)) return viewSpans(chunk, validity);
  const { array, start, end } = chunk;
  let bounds: Int32Array;
  let source: Uint8Array;
  if (type.layout?.name === "fixedSize") {
    const { size } = type.layout;
    source = bufferOf(array, 1, end * size);
    bounds = allocate<Int32Array>(Int32Array, end - start + 1);
    for (let row = start; row <= end; row++) bounds[row - start] = row * size;
  } else {
    bounds = boundsOf(chunk, hasLargeOffsets(type));
    source = bufferOf(array, 2, bounds[end - start]);
  }
  const bytes = bounds[end - start] - bounds[0];
  return { sources: [source], sourceOfRow: null, starts: bounds.subarray(0, -1), ends: bounds.subarray(1), bytes };
}

function viewOf({ buffer, byteOffset, length }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, length);
}

/** Those bytes of the word at `at` that lie before `end`. */
function wordAt(view: DataView, at: number, end: number): number {
  const bytes = end - at;
  return bytes <= 0 ? 0 : bytes >= 4 ? view.getInt32(at, true) : view.getInt32(at, true) & ((1 << (bytes * 8)) - 1);
}

/**
 * Fills in some rows' codes by hashing. Short values are looked for first in `recent`, which has four words for each
 * (three of its bytes, then its code and length), and is several times as quick as the dictionary's own index.
 */
function internRows(
  dictionary: BytesDictionary,
  spans: Spans,
  target: Column,
  range: RowRange,
  recent: Int32Array,
): void {
  const { sources, sourceOfRow, starts, ends } = spans;
  const { validity } = target;
  const codes = target.values as Int32Array;
  const views = sources.map(viewOf);
  const mask = recent.length - 4;
  for (let row = range.start; row < range.end; row++) {
    if (validity !== null && validity[row] === 0) continue;
    const source = sourceOfRow === null ? 0 : sourceOfRow[row];
    const start = starts[row];
    const end = ends[row];
    if (end - start > MOST_RECENT_BYTES || start + MOST_RECENT_BYTES > sources[source].length) {
      codes[row] = internBytes(dictionary, sources[source], start, end);
      continue;
    }
    const first = wordAt(views[source], start, end);
    const second = wordAt(views[source], start + 4, end);
    const third = wordAt(views[source], start + 8, end);
    const mixed = Math.imul(first, 0x9e3779b1) ^ Math.imul(second, 0x85ebca6b) ^ Math.imul(third, 0xc2b2ae35);
    const place = (Math.imul(mixed ^ (mixed >>> 15), 0x27d4eb2f) >>> 12) & mask;
    const known = recent[place + 3];
    if (
      (known & 15) === end - start + 1 &&
      recent[place] === first &&
      recent[place + 1] === second &&
      recent[place + 2] === third
    ) {
      codes[row] = known >>> 4;
      continue;
    }
    codes[row] = internBytes(dictionary, sources[source], start, end);
    recent[place] = first;
    recent[place + 1] = second;
    recent[place + 2] = third;
    recent[place + 3] = codes[row] < 2 ** 28 ? (codes[row] << 4) | (end - start + 1) : 0;
  }
}

/** A dictionary of the distinct values, unless nearly all of them prove to be distinct. */
function internAll(parts: readonly Spans[], targets: readonly Column[], length: number): BytesDictionary | undefined {
  const dictionary = createBytesDictionary();
  const recent = new Int32Array(4 * Math.min(2 ** Math.ceil(Math.log2(length / 16 + 1)), MOST_RECENT));
  let seen = 0;
  for (const [index, target] of targets.entries()) {
    for (let start = 0; start < target.length; start += ROWS_PER_CHECK) {
      const end = Math.min(start + ROWS_PER_CHECK, target.length);
      internRows(dictionary, parts[index], target, { start, end }, recent);
      seen += end - start;
      if (seen >= TRIAL_ROWS && seen * 2 < length && dictionary.size > seen * NEARLY_ALL) return undefined;
    }
  }
  dictionary.index = null;
  return dictionary;
}

/** A dictionary with an entry for each row. */
function appendAll(parts: readonly Spans[], targets: readonly Column[], length: number): BytesDictionary {
  const dictionary = createBytesDictionary(
    length,
    parts.reduce((sum, part) => sum + part.bytes, 0),
  );
  for (const [index, { sources, sourceOfRow, starts, ends, bytes }] of parts.entries()) {
    const { validity } = targets[index];
    const codes = targets[index].values as Int32Array;
    if (validity === null && sourceOfRow === null) {
      const { offsets, size } = dictionary;
      setBytes(dictionary.bytes, sources[0].subarray(starts[0], starts[0] + bytes), offsets[size]);
      for (let row = 0, shift = offsets[size] - starts[0]; row < codes.length; row++) {
        codes[row] = size + row;
        offsets[size + row + 1] = ends[row] + shift;
      }
      dictionary.size += codes.length;
      continue;
    }
    for (let row = 0; row < codes.length; row++)
      if (validity?.[row] !== 0)
        codes[row] = appendBytes(dictionary, sources[sourceOfRow?.[row] ?? 0], starts[row], ends[row]);
  }
  dictionary.unique = false;
  return dictionary;
}

function requireUtf8({ bytes, offsets, size }: BytesDictionary): void {
  let isText = isUtf8(bytes.subarray(0, offsets[size]));
  // Valid as a whole, each entry is valid unless it starts inside a character.
  for (let code = 0; isText && code < size && offsets[code] < offsets[size]; code++)
    isText = (bytes[offsets[code]] & 0xc0) !== 0x80;
  if (!isText) throw malformed("a string is not UTF-8");
}

export function decodeBytes(type: DataType, chunks: readonly Chunk[]): Column {
  const validity = validityOf(chunks);
  const length = rowsIn(chunks);
  let at = 0;
  const parts = chunks.map((chunk) => {
    at += chunk.end - chunk.start;
    return spansOf(type, chunk, validity?.subarray(at - chunk.end + chunk.start, at));
  });
  const column = { type, length, values: allocate<Int32Array>(Int32Array, length), validity, dictionary: null };
  at = 0;
  const targets = parts.map(({ starts }) => {
    at += starts.length;
    return sliceColumn(column, at - starts.length, at);
  });
  const dictionary = internAll(parts, targets, length) ?? appendAll(parts, targets, length);
  if (type.kind === "string") requireUtf8(dictionary);
  return { ...column, dictionary };
}
