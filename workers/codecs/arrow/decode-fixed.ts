/** Types of a fixed width, from Arrow's buffers into a column. */
import { uint16ToFloat64 } from "apache-arrow/util/math";
import { invalid } from "../../../errors/transept-error.js";
import { allocateColumn, bytesPerRow, type Column, sliceColumn } from "../../columns/column.js";
import { bytesOf, setBytes } from "../../columns/memory.js";
import type { DataType } from "../../columns/types.js";
import { bufferOf, type Chunk, elementsOf, rowsIn, unpackBits, validityOf } from "./chunks.js";
import { arrowWidthOf, MILLIS_PER_DAY } from "./layouts.js";

function decodeDate64({ array, start, end }: Chunk, { values, validity }: Column): void {
  const words = elementsOf(array, 1, Int32Array, start * 2, end * 2);
  for (let row = 0; row < end - start; row++) {
    const millis = words[row * 2 + 1] * 2 ** 32 + (words[row * 2] >>> 0);
    values[row] = millis / MILLIS_PER_DAY;
    if ((values[row] as number) * MILLIS_PER_DAY !== millis && validity?.[row] !== 0)
      throw invalid(
        `A date64 holds ${millis} ms, which is not the start of a day. Cast it to a timestamp or a date32.`,
      );
  }
}

function decodeChunk(chunk: Chunk, target: Column): void {
  const { array, start, end } = chunk;
  const { type, values } = target;
  const width = arrowWidthOf(type);
  if (type.kind === "bool") {
    unpackBits(chunk, 1, values as Uint8Array, 0);
  } else if (width === bytesPerRow(type)) {
    setBytes(bytesOf(values), bufferOf(array, 1).subarray(start * width, end * width));
  } else if (type.kind === "date") {
    decodeDate64(chunk, target);
  } else if (type.kind === "time") {
    const narrow = elementsOf(array, 1, Int32Array, start, end);
    for (let row = 0; row < narrow.length; row++) values[row] = BigInt(narrow[row]);
  } else {
    const halves = elementsOf(array, 1, Uint16Array, start, end);
    for (let row = 0; row < halves.length; row++) values[row] = uint16ToFloat64(halves[row]);
  }
}

export function decodeFixed(type: DataType, chunks: readonly Chunk[]): Column {
  const width = type.kind === "bool" ? 1 / 8 : arrowWidthOf(type);
  // Before the allocation, so that a false length costs nothing.
  for (const { array, end } of chunks) bufferOf(array, 1, Math.ceil(end * width));
  const column = { ...allocateColumn(type, rowsIn(chunks)), validity: validityOf(chunks) };
  let at = 0;
  for (const chunk of chunks) {
    decodeChunk(chunk, sliceColumn(column, at, at + chunk.end - chunk.start));
    at += chunk.end - chunk.start;
  }
  return column;
}
