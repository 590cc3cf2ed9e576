/** Single values as JavaScript sees them: for literals, labels and messages, never for a loop over a table. */
import { type BytesDictionary, entryBytes, entryText, internBytes, internText } from "./bytes-dictionary.js";
import { allocateColumn, type Column, childTypesOf, type Dictionary, isNullAt, lanesOf } from "./column.js";
import { sharedIds } from "./memory.js";
import type { DataType } from "./types.js";

/**
 * 64-bit integers, times (in their unit) and decimals (unscaled) are bigints. A date is its number of days. A list
 * is its items, a struct or union its children, and an interval its words.
 */
export type Cell = null | boolean | number | bigint | string | Uint8Array | readonly Cell[];

/** A signed integer of `count` little-endian words. */
export function readWords(words: Int32Array, start: number, count: number): bigint {
  let value = BigInt(words[start + count - 1]);
  for (let lane = count - 2; lane >= 0; lane--) value = (value << 32n) | BigInt(words[start + lane] >>> 0);
  return value;
}

export function writeWords(words: Int32Array, start: number, count: number, value: bigint): void {
  for (let lane = 0; lane < count; lane++) words[start + lane] = Number(BigInt.asIntN(32, value >> BigInt(32 * lane)));
}

export function readCell(column: Column, row: number): Cell {
  if (isNullAt(column, row)) return null;
  const { type, values, dictionary } = column;
  const lanes = lanesOf(type);
  if (type.kind === "bool") return values[row] !== 0;
  if (type.kind === "decimal") return readWords(values as Int32Array, row * lanes, lanes);
  if (type.kind === "interval") return [...values.subarray(row * lanes, (row + 1) * lanes)];
  if (dictionary === null) return values[row];
  const code = values[row] as number;
  if (dictionary.kind === "bytes")
    return type.kind === "string" ? entryText(dictionary, code) : entryBytes(dictionary, code);
  if (dictionary.kind === "struct") return dictionary.children.map((child) => readCell(child, code));
  const start = dictionary.offsets[code];
  return Array.from({ length: dictionary.offsets[code + 1] - start }, (_, at) =>
    readCell(dictionary.items, start + at),
  );
}

function nestedDictionary(type: DataType, cells: readonly (readonly Cell[] | null)[]): Dictionary | undefined {
  if (type.kind === "struct" || type.kind === "union") {
    const children = childTypesOf(type).map((child, at) =>
      columnFromCells(
        child,
        cells.map((cell) => cell?.[at] ?? null),
      ),
    );
    return { kind: "struct", size: cells.length, children };
  }
  if (type.kind !== "list") return undefined;
  const offsets = [0];
  for (const cell of cells) offsets.push(offsets[offsets.length - 1] + (cell?.length ?? 0));
  const items = columnFromCells(
    type.item.type,
    cells.flatMap((cell) => cell ?? []),
  );
  return { kind: "list", size: cells.length, offsets: sharedIds(offsets), items };
}

/** The cells must already be of the type, as `readCell` would give them. */
export function columnFromCells(type: DataType, cells: readonly Cell[]): Column {
  const nested = nestedDictionary(type, cells as readonly Cell[][]);
  const column = allocateColumn(type, cells.length, { nullable: cells.includes(null), dictionary: nested });
  const { values, validity, dictionary } = column;
  const lanes = lanesOf(type);
  for (const [row, cell] of cells.entries()) {
    if (cell === null) continue;
    if (validity !== null) validity[row] = 1;
    if (nested !== undefined) values[row] = row;
    else if (typeof cell === "string") values[row] = internText(dictionary as BytesDictionary, cell);
    else if (cell instanceof Uint8Array) values[row] = internBytes(dictionary as BytesDictionary, cell, 0, cell.length);
    else if (type.kind === "decimal") writeWords(values as Int32Array, row * lanes, lanes, cell as bigint);
    else if (type.kind === "interval") (values as Int32Array).set(cell as number[], row * lanes);
    else values[row] = typeof cell === "boolean" ? Number(cell) : (cell as number | bigint);
  }
  return column;
}
