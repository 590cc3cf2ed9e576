/** Moving rows between columns. Dictionary codes move as they are; `write-rows.ts` translates them. */
import { allocateColumn, bytesPerRow, type Column, NO_ROW, wordsOf } from "./column.js";
import { bytesOf, fillBytes } from "./memory.js";

/** Which rows: those listed, or adjacent ones from this one on. */
export type Rows = Uint32Array | number;

// One loop for each width, so that each sees a single kind of array and V8 keeps it fast.

function copyBytes(from: Uint8Array, fromRows: Rows, to: Uint8Array, toRows: Rows, count: number, width: number): void {
  for (let index = 0; index < count; index++) {
    const source = typeof fromRows === "number" ? fromRows + index : fromRows[index];
    const target = typeof toRows === "number" ? toRows + index : toRows[index];
    for (let lane = 0; lane < width; lane++)
      to[target * width + lane] = source === NO_ROW ? 0 : from[source * width + lane];
  }
}

function copyWords(from: Int32Array, fromRows: Rows, to: Int32Array, toRows: Rows, count: number, width: number): void {
  for (let index = 0; index < count; index++) {
    const source = typeof fromRows === "number" ? fromRows + index : fromRows[index];
    if (source === NO_ROW) continue;
    const target = typeof toRows === "number" ? toRows + index : toRows[index];
    if (width === 1) {
      to[target] = from[source];
    } else if (width === 2) {
      to[target * 2] = from[source * 2];
      to[target * 2 + 1] = from[source * 2 + 1];
    } else {
      for (let lane = 0; lane < width; lane++) to[target * width + lane] = from[source * width + lane];
    }
  }
}

function markPresent(fromRows: Rows, validity: Uint8Array, toRows: Rows, count: number): void {
  for (let index = 0; index < count; index++) {
    const target = typeof toRows === "number" ? toRows + index : toRows[index];
    validity[target] = typeof fromRows === "number" || fromRows[index] !== NO_ROW ? 1 : 0;
  }
}

/** Copies `count` rows. The target needs a validity array if one of them is null or `NO_ROW`. */
export function copyRows(source: Column, sourceRows: Rows, target: Column, targetRows: Rows, count: number): void {
  const width = bytesPerRow(source.type);
  if (typeof sourceRows === "number" && typeof targetRows === "number") {
    bytesOf(target.values).set(
      bytesOf(source.values).subarray(sourceRows * width, (sourceRows + count) * width),
      targetRows * width,
    );
    if (target.validity === null) return;
    if (source.validity === null) fillBytes(target.validity, 1, targetRows, targetRows + count);
    else target.validity.set(source.validity.subarray(sourceRows, sourceRows + count), targetRows);
    return;
  }
  if (width < 4) copyBytes(bytesOf(source.values), sourceRows, bytesOf(target.values), targetRows, count, width);
  else copyWords(wordsOf(source), sourceRows, wordsOf(target), targetRows, count, width / 4);
  if (target.validity === null) return;
  if (source.validity === null) markPresent(sourceRows, target.validity, targetRows, count);
  else copyBytes(source.validity, sourceRows, target.validity, targetRows, count, 1);
}

/** The listed rows as a new column, which shares the dictionary. */
export function gatherColumn(column: Column, rows: Uint32Array): Column {
  const nullable = column.validity !== null || rows.includes(NO_ROW);
  // A copy of the record, since the owner of a live column's dictionary goes on appending to it.
  const dictionary = column.dictionary && { ...column.dictionary };
  const gathered = allocateColumn(column.type, rows.length, { nullable, dictionary });
  copyRows(column, rows, gathered, 0, rows.length);
  return gathered;
}
