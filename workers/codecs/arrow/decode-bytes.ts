/** Strings and binaries, from any of Arrow's layouts into a dictionary. */
import { isUtf8 } from "node:buffer";
import {
  appendBytes,
  type BytesDictionary,
  createBytesDictionary,
  internBytes,
} from "../../columns/bytes-dictionary.js";
import type { Column } from "../../columns/column.js";
import { allocate } from "../../columns/memory.js";
import type { DataType } from "../../columns/types.js";
import { boundsOf, bufferOf, type Chunk, elementsOf, rowsIn, validityOf } from "./chunks.js";
import { malformed } from "./flatbuffer.js";
import { hasLargeOffsets, isView, MOST_INLINE_BYTES, VIEW_BYTES } from "./layouts.js";

/** Hashing stops for good once this many values have come and nearly all were new. */
const TRIAL_ROWS = 1 << 16;
const NEARLY_ALL = 0.95;

/** A chunk's values. Row `row` is `ends[row] - starts[row]` bytes of its source, or of the only one. */
interface Spans {
  readonly sources: readonly Uint8Array[];
  readonly sourceOfRow: Int32Array | null;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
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

/** Fills in the codes. Where it hashes, it gives up and returns false on finding that to be of no use. */
function addEntries(dictionary: BytesDictionary, parts: readonly Spans[], column: Column, hashes: boolean): boolean {
  const { validity } = column;
  const codes = column.values as Int32Array;
  let [at, seen] = [0, 0];
  for (const { sources, sourceOfRow, starts, ends } of parts) {
    for (let row = 0; row < starts.length; row++, at++) {
      if (validity !== null && validity[at] === 0) continue;
      const source = sources[sourceOfRow === null ? 0 : sourceOfRow[row]];
      if (!hashes) {
        codes[at] = appendBytes(dictionary, source, starts[row], ends[row]);
        continue;
      }
      codes[at] = internBytes(dictionary, source, starts[row], ends[row]);
      if (++seen === TRIAL_ROWS && dictionary.size > seen * NEARLY_ALL) return false;
    }
  }
  return true;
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
  let dictionary = createBytesDictionary();
  if (!addEntries(dictionary, parts, column, true)) {
    dictionary = createBytesDictionary(
      length,
      parts.reduce((sum, part) => sum + part.bytes, 0),
    );
    addEntries(dictionary, parts, column, false);
  }
  dictionary.index = null;
  if (type.kind === "string") requireUtf8(dictionary);
  return { ...column, dictionary };
}
