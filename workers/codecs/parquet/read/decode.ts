/** The kernels that fill a table's column from the chunks of row groups. */
import { appendBytes, type BytesDictionary, internBytes } from "../../../columns/bytes-dictionary.js";
import { allocateColumn, bytesPerRow, type Column, isNullAt } from "../../../columns/column.js";
import { allocate, bytesOf, fillBytes } from "../../../columns/memory.js";
import { sameType } from "../../../columns/types.js";
import { growColumn, writeRows } from "../../../columns/write-rows.js";
import { defineKernel } from "../../../kernels/kernel.js";
import { canMirror, internEntries } from "../../../simd/mirror.js";
import { type Decompress, decompressor } from "../compression.js";
import { castColumn } from "./cast.js";
import { decodeDirectly, directType } from "./direct.js";
import type { Chunk } from "./footer.js";
import { splitPages } from "./pages.js";
import { fromPhysical, isStoredAs, requireText } from "./physical.js";
import type { StoredColumn } from "./schema.js";
import { intoWorkspace } from "./snappy.js";
import { unreadable } from "./unreadable.js";

/** One column of one row group. */
export interface Piece {
  readonly path: string;
  readonly rows: number;
  /** Where the file lacks the column, its rows are null. */
  readonly stored: StoredColumn | undefined;
  /** One for each leaf. */
  readonly chunks: readonly (Chunk & { readonly bytes: Uint8Array })[];
}

interface DecodeTask {
  readonly pieces: readonly Piece[];
  readonly target: Column;
  readonly row: number;
  /** False has the general decoder take every chunk, so that the two can be compared. */
  readonly mayBeDirect: boolean;
}

async function decompressorFor({ codec }: Chunk, mayBeDirect: boolean): Promise<Decompress> {
  const library = await decompressor(codec);
  return codec === "SNAPPY" && mayBeDirect ? intoWorkspace(library) : library;
}

async function decodePiece({ stored, chunks, rows }: Piece, { target, row, mayBeDirect }: DecodeTask): Promise<Column> {
  if (stored === undefined) {
    const grown = growColumn(target, target.length, true);
    if (grown.validity !== null) fillBytes(grown.validity, 0, row, row + rows);
    return grown;
  }
  const { type } = stored.field;
  const paged = await Promise.all(
    chunks.map(async (chunk) => ({
      pages: splitPages(chunk.bytes, chunk),
      decompress: await decompressorFor(chunk, mayBeDirect),
    })),
  );
  const [{ pages, decompress }] = paged;
  const direct = mayBeDirect && chunks[0].values === rows ? directType(stored, pages) : undefined;
  if (direct !== undefined && isStoredAs(direct, type) && sameType(type, target.type)) {
    const entries = target.dictionary?.size ?? 0;
    const filled = decodeDirectly(stored, pages, decompress, target, row);
    if (type.kind === "string") requireText(filled.dictionary as BytesDictionary, entries);
    return filled;
  }
  const physical =
    direct === undefined
      ? (await import("./general.js")).decodeGenerally(stored.elements, paged, rows)
      : decodeDirectly(stored, pages, decompress, allocateColumn(direct, rows), 0);
  return writeRows(castColumn(fromPhysical(physical, type), target.type), 0, target, row, rows);
}

/** Writes the pieces from `row` on, and returns the target, whose validity and dictionary may have been replaced. */
export const decodeKernel = defineKernel(import.meta.url, async function decodePieces(task: DecodeTask) {
  let { target, row } = task;
  for (const piece of task.pieces) {
    target = await decodePiece(piece, { ...task, target, row }).catch((caught: unknown) => {
      throw unreadable(piece.path, caught, piece.stored?.field.name);
    });
    row += piece.rows;
  }
  return target;
});

/** Adds the entries of another dictionary, and gives their new codes. */
function addEntries(shared: BytesDictionary, other: BytesDictionary): Int32Array {
  const { bytes, offsets, size, unique } = other;
  if (unique && canMirror(shared, size, offsets[size])) return internEntries(shared, other);
  const add = unique && shared.unique ? internBytes : appendBytes;
  const moved = new Int32Array(size);
  for (let code = 0; code < size; code++) moved[code] = add(shared, bytes, offsets[code], offsets[code + 1]);
  return moved;
}

/** Adds a stretch's entries to the dictionary, and rewrites its codes to match. */
function shareDictionary(shared: BytesDictionary, stretch: Column): void {
  const moved = addEntries(shared, stretch.dictionary as BytesDictionary);
  const codes = stretch.values as Int32Array;
  // A stretch of nulls has no entries.
  if (moved.length > 0) for (let row = 0; row < codes.length; row++) codes[row] = moved[codes[row]];
}

/** Makes one column of stretches of it that were filled apart, each with its own validity and dictionary. */
export const joinKernel = defineKernel(
  import.meta.url,
  function joinStretches({ whole, stretches }: { whole: Column; stretches: readonly Column[] }): Column {
    const [{ dictionary }] = stretches;
    const hasNulls = stretches.some((stretch) => stretch.validity !== null);
    const validity = hasNulls ? allocate<Uint8Array>(Uint8Array, whole.length) : null;
    let row = 0;
    for (const [at, stretch] of stretches.entries()) {
      if (stretch.validity !== null) validity?.set(stretch.validity, row);
      else if (validity !== null) fillBytes(validity, 1, row, row + stretch.length);
      if (at > 0 && dictionary?.kind === "bytes") shareDictionary(dictionary, stretch);
      row += stretch.length;
    }
    return { ...whole, validity, dictionary };
  },
);

/** Each row of `values`, as many times as `counts` says. */
export const repeatKernel = defineKernel(
  import.meta.url,
  function repeatRows({ values, counts }: { values: Column; counts: readonly number[] }): Column {
    const { type, validity, dictionary } = values;
    const length = counts.reduce((sum, count) => sum + count, 0);
    const column = allocateColumn(type, length, { nullable: validity !== null, dictionary });
    const [from, to, width] = [bytesOf(values.values), column.values, bytesPerRow(type)];
    const out = Buffer.from(to.buffer, to.byteOffset, to.byteLength);
    let row = 0;
    for (const [at, count] of counts.entries()) {
      out.fill(from.subarray(at * width, (at + 1) * width), row * width, (row + count) * width);
      if (column.validity !== null && !isNullAt(values, at)) fillBytes(column.validity, 1, row, row + count);
      row += count;
    }
    return column;
  },
);
