import { TranseptError } from "../../errors/transept-error.js";
import { type BytesDictionary, createBytesDictionary } from "../columns/bytes-dictionary.js";
import { allocateColumn, type Column } from "../columns/column.js";
import { copyRows } from "../columns/copy-rows.js";
import { concatColumns } from "../columns/write-rows.js";
import { canMirror, internEntries } from "../simd/mirror.js";
import { defineKernel } from "./kernel.js";

/** With fewer entries than this to a part, a mirror costs more than it saves. */
const LEAST_MIRRORED_ENTRIES = 1 << 12;

/** Whether the rows use every entry, and meet them in order, as those of an upload or of a group's keys do. */
function usesEntriesInOrder({ values, validity, length }: Column, entries: number): boolean {
  const codes = values as Int32Array;
  let met = 0;
  for (let row = 0; row < length; row++) {
    if (codes[row] < met || (validity !== null && validity[row] === 0)) continue;
    if (codes[row] > met) return false;
    met++;
  }
  return met === entries;
}

/** Whether adding the parts' whole dictionaries in bulk gives what adding their rows one by one would, and sooner. */
function suitsMirror(parts: readonly Column[]): boolean {
  let [entries, bytes] = [0, 0];
  for (const { dictionary, length } of parts) {
    if (dictionary?.kind !== "bytes" || dictionary.size > length) return false;
    entries += dictionary.size;
    bytes += dictionary.offsets[dictionary.size];
  }
  return (
    entries >= parts.length * LEAST_MIRRORED_ENTRIES &&
    canMirror(createBytesDictionary(), entries, bytes) &&
    parts.every((part) => usesEntriesInOrder(part, (part.dictionary as BytesDictionary).size))
  );
}

function translate(codes: Int32Array, validity: Uint8Array | null, moved: Int32Array): void {
  for (let row = 0; row < codes.length; row++)
    codes[row] = validity !== null && validity[row] === 0 ? -1 : moved[codes[row]];
}

function concatMirrored(parts: readonly Column[]): Column {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const whole = allocateColumn(parts[0].type, length, { nullable: parts.some((part) => part.validity !== null) });
  let start = 0;
  for (const part of parts) {
    const moved = internEntries(whole.dictionary as BytesDictionary, part.dictionary as BytesDictionary);
    copyRows(part, 0, whole, start, part.length);
    translate((whole.values as Int32Array).subarray(start, start + part.length), part.validity, moved);
    start += part.length;
  }
  return whole;
}

export const concatKernel = defineKernel(import.meta.url, function concatParts(parts: readonly Column[]): Column {
  try {
    if (suitsMirror(parts)) return concatMirrored(parts);
  } catch (cause) {
    // A mirror needs memory and address space that the slower way does not.
    if (!(cause instanceof TranseptError) || cause.code !== "RESOURCE_EXHAUSTED") throw cause;
  }
  return concatColumns(parts);
});
