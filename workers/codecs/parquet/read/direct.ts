/** Decodes the commonest chunks, flat and plain or dictionary-encoded, straight into a column's shared memory. */
import type { Encoding, ParquetType } from "hyparquet";
import type { BytesDictionary } from "../../../columns/bytes-dictionary.js";
import { type Column, wordsOf } from "../../../columns/column.js";
import { bytesOf, fillBytes, setBytes } from "../../../columns/memory.js";
import { type DataType, FLOAT64, INT32, INT64 } from "../../../columns/types.js";
import { growColumn } from "../../../columns/write-rows.js";
import type { Decompress } from "../compression.js";
import { encodeByteArrays } from "./byte-arrays.js";
import { contentsOf, dataHeaderOf, type Page, viewOf } from "./pages.js";
import { expandRuns, isAllOnes, type Lookup } from "./runs.js";
import type { StoredColumn } from "./schema.js";

/** What each physical type is decoded to. Every one is whole words, so booleans start as integers. */
const DECODED_TYPES: Partial<Record<ParquetType, DataType>> = {
  BOOLEAN: INT32,
  INT32,
  INT64,
  FLOAT: { kind: "float32" },
  DOUBLE: FLOAT64,
  BYTE_ARRAY: { kind: "binary" },
};

/** The type that `decodeDirectly` gives for these pages, unless they need the general decoder. */
export function directType({ elements }: StoredColumn, pages: readonly Page[]): DataType | undefined {
  const [{ type, repetition_type: repetition }] = elements;
  if (type === undefined || repetition === "REPEATED") return undefined;
  const encodings: Encoding[] = type === "BOOLEAN" ? ["PLAIN", "RLE"] : ["PLAIN", "PLAIN_DICTIONARY", "RLE_DICTIONARY"];
  const isPlain = (page: Page): boolean => {
    const levels = page.header.data_page_header?.definition_level_encoding ?? "RLE";
    const values = page.header.dictionary_page_header ?? dataHeaderOf(page);
    return (
      values !== undefined && encodings.includes(values.encoding) && (levels === "RLE" || repetition === "REQUIRED")
    );
  };
  return pages.every(isPlain) ? DECODED_TYPES[type] : undefined;
}

/** Splits off the runs at the start, which follow their length. */
function splitRuns(body: Uint8Array): [runs: Uint8Array, rest: Uint8Array] {
  const end = 4 + viewOf(body).getUint32(0, true);
  if (end > body.length) throw new Error("a page's levels do not fit it");
  return [body.subarray(4, end), body.subarray(end)];
}

/** Moves a page's values, which lie together at its first rows, each to its own row. */
function spread(words: Int32Array, lanes: number, levels: Int32Array, present: number): void {
  for (let row = levels.length - 1, from = present - 1; row > from; row--) {
    const isPresent = levels[row] === 1;
    for (let lane = 0; lane < lanes; lane++) words[row * lanes + lane] = isPresent ? words[from * lanes + lane] : 0;
    if (isPresent) from--;
  }
}

class PageDecoder {
  column: Column;
  #row: number;
  #lookup: Lookup | undefined;
  readonly #isBoolean: boolean;
  readonly #isOptional: boolean;
  readonly #lanes: number;

  constructor({ elements: [leaf] }: StoredColumn, column: Column, row: number) {
    this.column = column;
    this.#row = row;
    this.#isBoolean = leaf.type === "BOOLEAN";
    this.#isOptional = leaf.repetition_type !== "REQUIRED";
    this.#lanes = column.values.BYTES_PER_ELEMENT / 4;
  }

  decode(page: Page, decompress: Decompress): void {
    const { levels, body } = contentsOf(page, decompress);
    const data = dataHeaderOf(page);
    if (data === undefined) {
      const entries = page.header.dictionary_page_header?.num_values ?? 0;
      this.#lookup = { words: new Int32Array(entries * this.#lanes), lanes: this.#lanes };
      this.#plain(body, entries, this.#lookup.words);
      return;
    }
    const { num_values: rows, encoding } = data;
    // A flat column needs none, but some writers give it some.
    const repetitionBytes = page.header.data_page_header_v2?.repetition_levels_byte_length;
    const [runs, values] =
      this.#isOptional && page.header.type === "DATA_PAGE" ? splitRuns(body) : [levels.subarray(repetitionBytes), body];
    const words = wordsOf(this.column).subarray(this.#row * this.#lanes, (this.#row + rows) * this.#lanes);
    if (!this.#isOptional || isAllOnes(runs, rows)) {
      this.#values(values, encoding, rows, words);
      if (this.column.validity !== null) fillBytes(this.column.validity, 1, this.#row, this.#row + rows);
    } else {
      const presence = new Int32Array(rows);
      expandRuns({ bytes: runs, width: 1 }, rows, presence);
      const present = this.#markNulls(presence);
      this.#values(values, encoding, present, words);
      spread(words, this.#lanes, presence, present);
    }
    this.#row += rows;
  }

  #markNulls(presence: Int32Array): number {
    this.column = growColumn(this.column, this.column.length, true);
    const validity = (this.column.validity as Uint8Array).subarray(this.#row);
    let present = 0;
    for (let row = 0; row < presence.length; row++) present += validity[row] = presence[row];
    return present;
  }

  #values(body: Uint8Array, encoding: Encoding, count: number, words: Int32Array): void {
    if (count === 0) return;
    if (encoding === "PLAIN") this.#plain(body, count, words);
    else if (encoding === "RLE") expandRuns({ bytes: splitRuns(body)[0], width: 1 }, count, words);
    else if (this.#lookup === undefined) throw new Error("a page refers to a dictionary that is not there");
    else expandRuns({ bytes: body.subarray(1), width: body[0] }, count, words, this.#lookup);
  }

  #plain(body: Uint8Array, count: number, words: Int32Array): void {
    const { dictionary } = this.column;
    const length = count * this.#lanes * 4;
    if (this.#isBoolean) expandRuns({ bytes: body, width: 1, isBare: true }, count, words);
    else if (dictionary !== null)
      encodeByteArrays(body, dictionary as BytesDictionary, words.subarray(0, count), this.#row);
    else if (length > body.length) throw new Error("a page ends in the middle of its values");
    else setBytes(bytesOf(words), body.subarray(0, length));
  }
}

/** Writes a chunk into the column from `row` on, and returns the column, which gains its validity at the first null. */
export function decodeDirectly(
  stored: StoredColumn,
  pages: readonly Page[],
  decompress: Decompress,
  column: Column,
  row: number,
): Column {
  const decoder = new PageDecoder(stored, column, row);
  for (const page of pages) decoder.decode(page, decompress);
  return decoder.column;
}
