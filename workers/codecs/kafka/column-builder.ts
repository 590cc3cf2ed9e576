import { type BytesDictionary, internBytes } from "../../columns/bytes-dictionary.js";
import { type Cell, columnFromCells, writeWords } from "../../columns/cells.js";
import { allocateColumn, type Column, lanesOf, sliceColumn, trimValidity, wordsOf } from "../../columns/column.js";
import { type DataType, isNested } from "../../columns/types.js";

const NO_WORDS = new Int32Array(0);

/** A column that is filled a row at a time. A row is null until it is set, and may be cleared and set again. */
export class ColumnBuilder {
  readonly type: DataType;
  readonly #column: Column;
  readonly #validity: Uint8Array;
  readonly #isWide: boolean;
  readonly #words: Int32Array;
  /** Lists and structs are put together at the end. */
  readonly #nested: Cell[] | undefined;

  constructor(type: DataType, capacity: number) {
    this.type = type;
    this.#column = allocateColumn(type, capacity, { nullable: true });
    this.#validity = this.#column.validity as Uint8Array;
    const { values } = this.#column;
    this.#isWide = values instanceof BigInt64Array || values instanceof BigUint64Array;
    this.#words = values.BYTES_PER_ELEMENT < 4 ? NO_WORDS : wordsOf(this.#column);
    this.#nested = isNested(type) ? [] : undefined;
  }

  /** A number that the type can hold. In a 64-bit column it must be a safe integer. */
  setNumber(row: number, value: number): void {
    if (this.#isWide) this.setWords(row, value | 0, Math.floor(value / 2 ** 32));
    else {
      this.#column.values[row] = value;
      this.#validity[row] = 1;
    }
  }

  /** The halves of a 64-bit value, which spares making a bigint. */
  setWords(row: number, low: number, high: number): void {
    this.#words[row * 2] = low;
    this.#words[row * 2 + 1] = high;
    this.#validity[row] = 1;
  }

  setBytes(row: number, bytes: Uint8Array, start: number, end: number): void {
    this.#words[row] = internBytes(this.#column.dictionary as BytesDictionary, bytes, start, end);
    this.#validity[row] = 1;
  }

  /** A string may also be given as its UTF-8. */
  setCell(row: number, cell: Cell): void {
    this.#validity[row] = cell === null ? 0 : 1;
    if (cell === null) return;
    const lanes = lanesOf(this.type);
    if (this.#nested !== undefined) this.#nested[row] = cell;
    else if (typeof cell === "string") this.setCell(row, Buffer.from(cell));
    else if (cell instanceof Uint8Array) this.setBytes(row, cell, 0, cell.length);
    else if (this.type.kind === "decimal") writeWords(this.#words, row * lanes, lanes, cell as bigint);
    else if (typeof cell === "bigint") this.#column.values[row] = cell;
    else this.setNumber(row, Number(cell));
  }

  clear(row: number): void {
    this.#validity[row] = 0;
  }

  finish(size: number): Column {
    const nested = this.#nested;
    if (nested === undefined) return trimValidity(sliceColumn(this.#column, 0, size));
    return columnFromCells(
      this.type,
      Array.from({ length: size }, (_, row) => (this.#validity[row] === 0 ? null : nested[row])),
    );
  }
}
