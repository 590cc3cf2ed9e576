/** A column as Arrow's dictionary encoding has it: distinct entries, and an index into them for each row. */
import { type BytesDictionary, createBytesDictionary, internBytes } from "../../columns/bytes-dictionary.js";
import { bytesPerRow, type Column, isNullAt } from "../../columns/column.js";
import { gatherColumn } from "../../columns/copy-rows.js";
import { allocate, bytesOf, sharedIds } from "../../columns/memory.js";

export interface DictionaryEncoded {
  readonly entries: Column;
  readonly codes: Int32Array;
  readonly validity: Uint8Array | null;
}

/**
 * Arrow counts a dictionary's order, and its null, repeated and unused entries, as part of the data. So a loaded
 * column remembers them. Columns are copied by spreading, so the note holds only while the parts are the same ones.
 */
interface Remembering extends Column {
  readonly arrived?: { readonly as: DictionaryEncoded; readonly column: Column };
}

/** A dictionary this small is sent whole, used or not, so that a column keeps its categories through a filter. */
const ALWAYS_WHOLE = 1024;

export function rememberEncoding(column: Column, as: DictionaryEncoded): Remembering {
  return { ...column, arrived: { as, column } };
}

function recalled({ arrived, values, validity, dictionary }: Remembering): DictionaryEncoded | undefined {
  if (arrived === undefined) return undefined;
  const { column } = arrived;
  const isSame = column.values === values && column.validity === validity && column.dictionary === dictionary;
  return isSame ? arrived.as : undefined;
}

/** The entries in use, each once and in their order. */
function encodeStrings(column: Column, dictionary: BytesDictionary, mostEntries: number): DictionaryEncoded {
  const { length, validity } = column;
  const { size, offsets, bytes } = dictionary;
  const own = column.values as Int32Array;
  const entriesOf = (values: Int32Array): Column => ({ ...column, length: values.length, values, validity: null });
  if (dictionary.unique && size <= Math.min(mostEntries, Math.max(ALWAYS_WHOLE, length / 4)))
    return { entries: entriesOf(allocate<Int32Array>(Int32Array, size).map((_, code) => code)), codes: own, validity };

  const renumbered = new Int32Array(size);
  for (let row = 0; row < length; row++) if (!isNullAt(column, row)) renumbered[own[row]] = 1;
  const distinct = dictionary.unique ? undefined : createBytesDictionary();
  const kept = allocate<Int32Array>(Int32Array, Math.min(size, length));
  let count = 0;
  for (let code = 0; code < size; code++) {
    if (renumbered[code] === 0) continue;
    renumbered[code] = distinct ? internBytes(distinct, bytes, offsets[code], offsets[code + 1]) : count;
    if (renumbered[code] === count) kept[count++] = code;
  }
  const codes = allocate<Int32Array>(Int32Array, length);
  for (let row = 0; row < length; row++) if (!isNullAt(column, row)) codes[row] = renumbered[own[row]];
  return { entries: entriesOf(kept.subarray(0, count)), codes, validity };
}

/** Values are the same where their bits are, in the order in which they first come. */
function encodeValues(column: Column): DictionaryEncoded {
  const [bytes, width] = [bytesOf(column.values), bytesPerRow(column.type)];
  const distinct = createBytesDictionary();
  const codes = allocate<Int32Array>(Int32Array, column.length);
  const firstRows: number[] = [];
  for (let row = 0; row < column.length; row++) {
    if (isNullAt(column, row)) continue;
    codes[row] = internBytes(distinct, bytes, row * width, (row + 1) * width);
    if (codes[row] === firstRows.length) firstRows.push(row);
  }
  return { entries: gatherColumn(column, sharedIds(firstRows)), codes, validity: column.validity };
}

/** Unused entries are left out where there would be more than `mostEntries` with them. */
export function dictionaryEncode(column: Column, mostEntries: number): DictionaryEncoded {
  const { dictionary } = column;
  const arrived = recalled(column);
  if (arrived !== undefined) return arrived;
  return dictionary?.kind === "bytes" ? encodeStrings(column, dictionary, mostEntries) : encodeValues(column);
}
