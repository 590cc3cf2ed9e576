/** Where a loop puts the results that are not one number each. */
import { appendBytes, type BytesDictionary, createBytesDictionary, internBytes } from "../columns/bytes-dictionary.js";
import { type Cell, columnFromCells } from "../columns/cells.js";
import { allocateColumn, type Column } from "../columns/column.js";
import type { DataType } from "../columns/types.js";
import { writeRows } from "../columns/write-rows.js";
import { cellFromValue, type Value } from "./values.js";

/** With this many distinct strings, most are taken to be new, and looking for an equal one stops. */
export const MOST_INTERNED = 1 << 18;
const MOST_WAITING_CELLS = 1 << 16;

export class TextWriter {
  readonly dictionary: BytesDictionary = createBytesDictionary();
  #bytes = Buffer.allocUnsafe(256);

  codeOf(text: string): number {
    if (this.#bytes.length < text.length * 3) this.#bytes = Buffer.allocUnsafe(text.length * 3);
    const bytes = this.#bytes;
    // Short ASCII text is copied sooner than `write` is called.
    let end = 0;
    if (text.length <= 32)
      for (; end < text.length && text.charCodeAt(end) < 0x80; end++) bytes[end] = text.charCodeAt(end);
    if (end < text.length) end = bytes.write(text);
    return (this.dictionary.size < MOST_INTERNED ? internBytes : appendBytes)(this.dictionary, bytes, 0, end);
  }
}

/** Builds a column of any type from its values in order, keeping few of them on the heap. */
export class ColumnWriter {
  #column: Column;
  #written = 0;
  #waiting: Cell[] = [];
  #waitingCells = 0;

  constructor(type: DataType, length: number) {
    this.#column = allocateColumn(type, length);
  }

  push(value: Value): void {
    const cell = cellFromValue(this.#column.type, value);
    this.#waiting.push(cell);
    this.#waitingCells += Array.isArray(cell) ? cell.length + 1 : 1;
    if (this.#waitingCells >= MOST_WAITING_CELLS) this.flush();
  }

  /** The column, with all that has been pushed. */
  flush(): Column {
    const batch = columnFromCells(this.#column.type, this.#waiting);
    this.#column = writeRows(batch, 0, this.#column, this.#written, batch.length);
    this.#written += batch.length;
    this.#waiting = [];
    this.#waitingCells = 0;
    return this.#column;
  }
}
