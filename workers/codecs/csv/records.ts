/** From text to records of cells. */
import Papa from "papaparse";
import { defineKernel } from "../../kernels/kernel.js";

/** How a file spells its records. The delimiter and the quote are ASCII. */
export interface Dialect {
  readonly encoding: string;
  readonly delimiter: string;
  readonly quote: string;
  /** A carriage return before a line feed is dropped, so that one file can have both kinds of line end. */
  readonly newline: "\n" | "\r";
  readonly ignoreSurroundingSpaces: boolean;
  readonly trim: boolean;
}

/** An empty cell is null, unless it is quoted. */
export type CsvRecord = (string | null)[];

/** Starts a cell that was quoted, which the parser does not report. No decoded text starts with half a surrogate pair. */
const QUOTED = "\udc00";
const SPACE = 32;

function inPattern(character: string): string {
  return `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
}

/** Marks the quoted cells, where any may be empty or have spaces at an end. It also drops spaces before a quote. */
function markQuoted(text: string, { delimiter, quote, newline, ignoreSurroundingSpaces }: Dialect): string {
  const q = inPattern(quote);
  if (!text.includes(quote) || !new RegExp(`${q}[${q} \\t]|[ \\t\\r]${q}`).test(text)) return text;
  const spaces = ignoreSurroundingSpaces && delimiter !== " " ? " *" : "";
  const cell = `(?<=^|[${newline}${inPattern(delimiter)}])${spaces}(${q})([^${q}]*(?:${q}${q}[^${q}]*)*${q})`;
  return text.replace(new RegExp(cell, "g"), `$1${QUOTED}$2`);
}

function withoutSpaces(cell: string): string {
  const isBlank = (at: number): boolean => cell[at] === " " || cell[at] === "\t";
  let [start, end] = [0, cell.length];
  while (isBlank(start)) start++;
  while (end > start && isBlank(end - 1)) end--;
  return cell.slice(start, end);
}

function tidyCell(cell: string, isLast: boolean, { ignoreSurroundingSpaces, trim }: Dialect): string | null {
  if (cell[0] === QUOTED) return trim ? withoutSpaces(cell.slice(1)) : cell.slice(1);
  const bare = isLast && cell.endsWith("\r") ? cell.slice(0, -1) : cell;
  return (ignoreSurroundingSpaces ? withoutSpaces(bare) : bare) || null;
}

/** The records of whole lines, up to the first whose quotes do not pair. */
export function parseRecords(text: string, dialect: Dialect): { records: CsvRecord[]; hasBadQuote: boolean } {
  const { delimiter, quote, newline } = dialect;
  const whole = markQuoted(text.endsWith(newline) ? text : text + newline, dialect);
  const { data, errors } = Papa.parse<string[]>(whole, { delimiter, newline, quoteChar: quote, escapeChar: quote });
  data.length = errors[0]?.row ?? data.length - 1;
  for (const record of data) {
    for (let at = 0; at < record.length; at++) {
      const cell = record[at];
      const first = cell.length === 0 ? SPACE : cell.charCodeAt(0);
      if (first <= SPACE || first === 0xdc00 || cell.charCodeAt(cell.length - 1) <= SPACE)
        (record as CsvRecord)[at] = tidyCell(cell, at === record.length - 1, dialect);
    }
  }
  return { records: data, hasBadQuote: errors.length > 0 };
}

/** How many lines the first `count` records take. */
export function linesOf(records: readonly CsvRecord[], count: number, { newline }: Dialect): number {
  return records.slice(0, count).reduce((lines, record) => lines + record.join().split(newline).length, 0);
}

export function isBlank(record: CsvRecord): boolean {
  return record[0] === null && record.every((cell) => cell === null);
}

/** The bytes as units in which an ASCII character can be searched for, and how to spell one. */
function unitsOf(bytes: Uint8Array, encoding: string): [Uint8Array | Uint16Array, (character: string) => number] {
  if (!encoding.startsWith("utf-16")) return [bytes, (character) => character.charCodeAt(0)];
  const units = new Uint16Array(bytes.buffer, bytes.byteOffset, bytes.length >> 1);
  return [units, (character) => character.charCodeAt(0) << (encoding === "utf-16be" ? 8 : 0)];
}

/** Where the last whole record ends, in bytes that start with one, and how many lines come before that. */
function lastRecordEnd({ bytes, dialect }: { bytes: Uint8Array; dialect: Dialect }): { end: number; lines: number } {
  const [units, unitOf] = unitsOf(bytes, dialect.encoding);
  const [quote, delimiter, newline, space] = [dialect.quote, dialect.delimiter, dialect.newline, " "].map(unitOf);
  const skipsSpaces = dialect.ignoreSurroundingSpaces && delimiter !== space;
  let [end, lines, linesSeen, isQuoted, mayOpen] = [0, 0, 0, false, true];
  for (let at = 0; at < units.length; at++) {
    const unit = units[at];
    if (unit === newline) {
      linesSeen++;
      if (!isQuoted) [end, lines, mayOpen] = [at + 1, linesSeen, true];
    } else if (unit === quote) {
      // A quote opens only at the start of a cell, or straight after one that closed: that is a doubled quote.
      mayOpen = isQuoted || mayOpen;
      isQuoted = !isQuoted && mayOpen;
    } else mayOpen = unit === delimiter || (mayOpen && skipsSpaces && unit === space);
  }
  return { end: end * units.BYTES_PER_ELEMENT, lines };
}

export const lastRecordEndKernel = defineKernel(import.meta.url, lastRecordEnd);
