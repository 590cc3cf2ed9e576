/**
 * JSON, from bytes straight into columns. `JSON.parse` would round 64-bit integers, and make an object of each message.
 * The whole message is checked, also the fields that no column wants.
 */
import type { ColumnBuilder } from "./column-builder.js";
import { JsonColumn } from "./json-values.js";
import { Malformed, type PayloadReader, requireUtf8 } from "./payload.js";

/** Where a column's value is. */
export interface JsonField {
  /** As the user wrote it. */
  readonly label: string;
  /** The names, or positions in arrays, that lead to it. */
  readonly path: readonly string[];
}

/** A place in the message at or under which some column has its value. */
interface Place {
  readonly name: Buffer;
  readonly position: number;
  readonly columns: JsonColumn[];
  readonly children: Place[];
}

const [QUOTE, BACKSLASH, COMMA, COLON, MINUS, PLUS, POINT, ZERO, NINE] = Buffer.from('"\\,:-+.09');
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY, SPACE, LOWER_E] = Buffer.from("{}[] e");
const END = -1;
const MOST_DEPTH = 500;
/** A double holds this many digits, and these powers, exactly. So dividing one by the other rounds correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
/** The last three are not JSON, but Python writes them. */
const WORDS = ["null", "true", "false", "NaN", "Infinity", "-Infinity"].map((word) => Buffer.from(word));
const [NULL, TRUE, FALSE] = WORDS;
const BYTE_ORDER_MARK = Buffer.from("\ufeff");
const NO_COLUMNS: readonly JsonColumn[] = [];

function placeCalled(name: string): Place {
  return {
    name: Buffer.from(name),
    position: /^(0|[1-9]\d*)$/.test(name) ? Number(name) : -1,
    columns: [],
    children: [],
  };
}

function startsWith(bytes: Buffer, start: number, end: number, prefix: Buffer): boolean {
  if (end - start < prefix.length) return false;
  for (let at = 0; at < prefix.length; at++) if (bytes[start + at] !== prefix[at]) return false;
  return true;
}

function withoutSpaces(json: string): string {
  return json.replace(/("[^"\\]*(?:\\.[^"\\]*)*")|\s+/g, "$1");
}

export class JsonReader implements PayloadReader {
  readonly #root = placeCalled("");
  #bytes: Buffer = Buffer.alloc(0);
  #start = 0;
  #at = 0;
  #end = 0;
  #row = 0;

  constructor(fields: readonly JsonField[], builders: readonly ColumnBuilder[]) {
    for (const [at, { label, path }] of fields.entries()) {
      let place = this.#root;
      for (const wanted of path.map(placeCalled)) {
        const known = place.children.find(({ name }) => name.equals(wanted.name));
        if (known === undefined) place.children.push(wanted);
        place = known ?? wanted;
      }
      place.columns.push(new JsonColumn(builders[at], label));
    }
  }

  read(bytes: Buffer, start: number, end: number, row: number): void {
    this.#bytes = bytes;
    this.#start = start;
    this.#at = startsWith(bytes, start, end, BYTE_ORDER_MARK) ? start + BYTE_ORDER_MARK.length : start;
    this.#end = end;
    this.#row = row;
    const first = this.#next();
    this.#value(this.#root, 0);
    if (this.#next() !== END) throw this.#unexpected();
    if (first === OPEN_OBJECT || first === NULL[0]) return;
    if (first !== OPEN_ARRAY || this.#root.children.every(({ position }) => position < 0))
      throw new Malformed("it is JSON, but not an object");
  }

  #unexpected(): Malformed {
    if (this.#at >= this.#end) return new Malformed("it is not JSON, or is cut short");
    return new Malformed(`it is not JSON, from byte ${this.#at - this.#start}`);
  }

  #peek(): number {
    return this.#at < this.#end ? this.#bytes[this.#at] : END;
  }

  /** The next byte that is not white space. */
  #next(): number {
    for (; ; this.#at++) {
      const byte = this.#peek();
      if (byte > SPACE || (byte !== SPACE && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) return byte;
    }
  }

  #expect(byte: number): void {
    if (this.#next() !== byte) throw this.#unexpected();
    this.#at++;
  }

  #takes(byte: number): boolean {
    if (this.#next() !== byte) return false;
    this.#at++;
    return true;
  }

  #value(place: Place | undefined, depth: number): void {
    const columns = place === undefined ? NO_COLUMNS : place.columns;
    const first = this.#next();
    if (first === QUOTE) this.#string(columns);
    else if ((first >= ZERO && first <= NINE) || (first === MINUS && this.#bytes[this.#at + 1] <= NINE))
      this.#number(columns);
    else if (first === OPEN_OBJECT || first === OPEN_ARRAY) this.#nested(place, depth);
    else this.#word(columns);
  }

  #nested(place: Place | undefined, depth: number): void {
    if (depth === MOST_DEPTH) throw new Malformed(`it is nested more than ${MOST_DEPTH} deep`);
    const start = this.#at++;
    if (this.#bytes[start] === OPEN_OBJECT) this.#members(place, depth + 1);
    else this.#items(place, depth + 1);
    for (const column of place?.columns ?? NO_COLUMNS) {
      requireUtf8(this.#bytes, start, this.#at, column.field);
      column.setText(this.#row, withoutSpaces(this.#bytes.toString("utf8", start, this.#at)));
    }
  }

  #members(place: Place | undefined, depth: number): void {
    if (this.#takes(CLOSE_OBJECT)) return;
    // Fields nearly always come in the order of their columns, so the search starts after the last one found.
    let likeliest = 0;
    do {
      this.#expect(QUOTE);
      let [name, start] = [this.#bytes, this.#at];
      const hasEscape = this.#passString();
      let end = this.#at - 1;
      if (hasEscape) {
        name = Buffer.from(this.#unescaped(start, end));
        [start, end] = [0, name.length];
      }
      let found: Place | undefined;
      for (let tried = 0; place !== undefined && found === undefined && tried < place.children.length; tried++) {
        const child = place.children[likeliest];
        likeliest = likeliest + 1 === place.children.length ? 0 : likeliest + 1;
        if (child.name.length === end - start && startsWith(name, start, end, child.name)) found = child;
      }
      this.#expect(COLON);
      this.#value(found, depth);
    } while (this.#takes(COMMA));
    this.#expect(CLOSE_OBJECT);
  }

  #items(place: Place | undefined, depth: number): void {
    if (this.#takes(CLOSE_ARRAY)) return;
    for (let item = 0; item === 0 || this.#takes(COMMA); item++) {
      const child = place?.children.find(({ position }) => position === item);
      this.#value(child, depth);
    }
    this.#expect(CLOSE_ARRAY);
  }

  /** Moves from after a string's first quote to after its last, and says whether it has an escape. */
  #passString(): boolean {
    const bytes = this.#bytes;
    const end = this.#end;
    let hasEscape = false;
    let at = this.#at;
    for (; at < end; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) {
        this.#at = at + 1;
        return hasEscape;
      }
      if (byte < SPACE) break;
      if (byte === BACKSLASH) {
        hasEscape = true;
        at++;
      }
    }
    this.#at = at;
    throw this.#unexpected();
  }

  #unescaped(start: number, end: number): string {
    try {
      return JSON.parse(this.#bytes.toString("utf8", start - 1, end + 1));
    } catch {
      this.#at = start;
      throw this.#unexpected();
    }
  }

  #string(columns: readonly JsonColumn[]): void {
    const start = ++this.#at;
    const hasEscape = this.#passString();
    const end = this.#at - 1;
    const text = hasEscape ? this.#unescaped(start, end) : undefined;
    for (const column of columns) {
      requireUtf8(this.#bytes, start, end, column.field);
      if (column.isString && text === undefined) column.builder.setBytes(this.#row, this.#bytes, start, end);
      else column.setText(this.#row, text ?? this.#bytes.toString("utf8", start, end));
    }
  }

  /** Passes one or more digits, and gives the number that they make when they follow those of `sum`. */
  #digits(sum: number): number {
    const bytes = this.#bytes;
    const end = this.#end;
    let at = this.#at;
    let total = sum;
    for (; at < end && bytes[at] >= ZERO && bytes[at] <= NINE; at++) total = total * 10 + (bytes[at] - ZERO);
    if (at === this.#at) throw this.#unexpected();
    this.#at = at;
    return total;
  }

  #number(columns: readonly JsonColumn[]): void {
    const start = this.#at;
    const sign = this.#peek() === MINUS ? -1 : 1;
    if (sign < 0) this.#at++;
    const first = this.#at;
    let digits = 0;
    if (this.#peek() === ZERO) this.#at++;
    else digits = this.#digits(0);
    const whole = this.#at - first;
    let decimals = 0;
    if (this.#peek() === POINT) {
      const point = ++this.#at;
      digits = this.#digits(digits);
      decimals = this.#at - point;
    }
    let isShort = whole + decimals <= EXACT_DIGITS;
    if ((this.#peek() | 0x20) === LOWER_E) {
      this.#at++;
      if (this.#peek() === PLUS || this.#peek() === MINUS) this.#at++;
      this.#digits(0);
      isShort = false;
    }
    for (const column of columns) {
      const value = isShort ? (sign * digits) / POWERS_OF_TEN[decimals] : 0;
      if (isShort && (column.isFloat || (decimals === 0 && value >= column.least && value <= column.most)))
        column.builder.setNumber(this.#row, value);
      else column.setText(this.#row, this.#bytes.toString("latin1", start, this.#at));
    }
  }

  #word(columns: readonly JsonColumn[]): void {
    const word = WORDS.find((each) => startsWith(this.#bytes, this.#at, this.#end, each));
    if (word === undefined) throw this.#unexpected();
    this.#at += word.length;
    for (const column of columns) {
      if (word === NULL) column.builder.clear(this.#row);
      else if (column.builder.type.kind === "bool" && (word === TRUE || word === FALSE))
        column.builder.setNumber(this.#row, word === TRUE ? 1 : 0);
      else column.setText(this.#row, word.toString());
    }
  }
}
