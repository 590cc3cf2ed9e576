/** From some whole records of a file to columns. */
import { invalid, type TranseptError } from "../../../errors/transept-error.js";
import { createBytesDictionary, internBytes, internText } from "../../columns/bytes-dictionary.js";
import { type Cell, columnFromCells } from "../../columns/cells.js";
import { allocateColumn, type Column } from "../../columns/column.js";
import { FLOAT64, isNumeric, STRING, typeName } from "../../columns/types.js";
import { defineKernel } from "../../kernels/kernel.js";
import { decodeText } from "./encoding.js";
import type { Layout } from "./layout.js";
import { parserOf, type Reading, RIVALS } from "./readings.js";
import { type CsvRecord, isBlank, linesOf, parseRecords } from "./records.js";

/** What holds for the whole file. */
export interface RowRules {
  readonly path: string;
  readonly layout: Layout;
  readonly ignoreEmptyLines: boolean;
  readonly allowMissingColumns: boolean;
  readonly ignoreExcessColumns: boolean;
  readonly nullValues: readonly string[];
}

export interface Chunk {
  readonly start: number;
  readonly end: number;
  readonly firstLine: number;
  /** Records before the data, and then rows that the user skips. */
  readonly preamble: number;
  readonly skipRows: number;
  readonly mostRows: number;
  readonly isLast: boolean;
}

export interface ChunkTask {
  readonly bytes: Uint8Array;
  readonly chunk: Chunk;
  readonly rules: RowRules;
  /** For each column, the readings that may still fit. Columns share their lists, which keeps the task small. */
  readonly readings: readonly (readonly Reading[])[];
  readonly wantsColumns: boolean;
}

export interface Verdict {
  /** The first reading that fits. Absent where the chunk has only nulls, which any would fit. */
  readonly fit?: number;
  /** The other convention fits too. If it makes a difference, this is a value to which it does. */
  readonly doubt?: { readonly text?: string };
}

export interface ChunkResult {
  readonly rows: number;
  readonly skipped: number;
  readonly isAscii: boolean;
  readonly verdicts: readonly Verdict[];
  readonly columns: readonly Column[] | undefined;
}

type Fault = (record: CsvRecord | undefined, problem: string) => TranseptError;

function raggedProblem({ length }: CsvRecord, width: number): string {
  const option =
    length < width ? "allowMissingColumns (--allow-missing-columns)" : "ignoreExcessColumns (--ignore-excess-columns)";
  return `has ${length} ${length === 1 ? "cell" : "cells"}, and the table has ${width}. Mend the line, or set ${option}`;
}

function dataRows(records: readonly CsvRecord[], { chunk, rules }: ChunkTask, fault: Fault) {
  const width = rules.layout.names.length;
  const keepsBlanks = !rules.ignoreEmptyLines && (width === 1 || rules.allowMissingColumns);
  let end = records.length;
  while (chunk.isLast && end > 0 && isBlank(records[end - 1])) end--;
  const rows: CsvRecord[] = [];
  let skipped = 0;
  for (let at = chunk.preamble; at < end && rows.length < chunk.mostRows; at++) {
    const record = records[at];
    if (!keepsBlanks && isBlank(record)) continue;
    if (skipped < chunk.skipRows) {
      skipped++;
      continue;
    }
    if (record.length !== width && !(record.length < width ? rules.allowMissingColumns : rules.ignoreExcessColumns))
      throw fault(record, raggedProblem(record, width));
    // This is how a writer keeps a row of nulls from looking like a blank line.
    if (record[0] === "" && record.every((cell, column) => column === 0 || cell === null)) record[0] = null;
    rows.push(record);
  }
  return { rows, skipped };
}

const SHORT_TEXT = 256;

function stringColumn(texts: CsvRecord): Column {
  const dictionary = createBytesDictionary();
  const column = allocateColumn(STRING, texts.length, { nullable: texts.includes(null), dictionary });
  const ascii = new Uint8Array(SHORT_TEXT);
  for (let row = 0; row < texts.length; row++) {
    const text = texts[row];
    if (text === null) continue;
    let bits = text.length > SHORT_TEXT ? 0x80 : 0;
    for (let at = 0; at < text.length && bits < 0x80; at++) {
      ascii[at] = text.charCodeAt(at);
      bits |= text.charCodeAt(at);
    }
    column.values[row] = bits < 0x80 ? internBytes(dictionary, ascii, 0, text.length) : internText(dictionary, text);
    if (column.validity !== null) column.validity[row] = 1;
  }
  dictionary.index = null;
  return column;
}

/** The cells, up to the first text that does not fit. */
function parseAll(texts: CsvRecord, reading: Reading): Cell[] {
  const parse = parserOf(reading);
  const cells: Cell[] = [];
  for (const text of texts) {
    const cell = text ? parse(text) : null;
    if (cell === undefined) break;
    cells.push(cell);
  }
  return cells;
}

function doubtOf(texts: CsvRecord, cells: readonly Cell[], reading: Reading): Verdict["doubt"] {
  if (reading.convention === undefined) return undefined;
  const type = isNumeric(reading.type) ? FLOAT64 : reading.type;
  const rival = parseAll(texts, { ...reading, type, convention: RIVALS[reading.convention] });
  if (rival.length < texts.length) return undefined;
  const own = type === reading.type ? cells : parseAll(texts, { ...reading, type });
  return { text: texts.find((_, row) => !Object.is(own[row], rival[row])) ?? undefined };
}

function readColumn(texts: CsvRecord, readings: readonly Reading[], misfit: (row: number) => TranseptError) {
  const hasValues = texts.some(Boolean);
  let furthest = 0;
  for (const [fit, reading] of readings.entries()) {
    if (reading.type.kind === "string") return { verdict: { fit }, build: () => stringColumn(texts) };
    const cells = parseAll(texts, reading);
    furthest = Math.max(furthest, cells.length);
    if (cells.length < texts.length) continue;
    const verdict: Verdict = hasValues ? { fit, doubt: doubtOf(texts, cells, reading) } : {};
    return { verdict, build: () => columnFromCells(reading.type, cells) };
  }
  throw misfit(furthest);
}

/** Undefined where the bytes are not in the dialect's encoding. */
export const readChunkKernel = defineKernel(import.meta.url, function readChunk(task: ChunkTask):
  | ChunkResult
  | undefined {
  const { bytes, chunk, rules } = task;
  const { dialect, names, quotesAll } = rules.layout;
  const text = decodeText(bytes, dialect.encoding);
  if (text === undefined) return undefined;
  const { records, hasBadQuote } = parseRecords(text, dialect);
  const fault: Fault = (record, problem) => {
    const line = chunk.firstLine + linesOf(records, record ? records.indexOf(record) : records.length, dialect);
    return invalid(`Line ${line} of ${JSON.stringify(rules.path)} ${problem}.`);
  };
  const { rows, skipped } = dataRows(records, task, fault);
  if (hasBadQuote && rows.length < chunk.mostRows)
    throw fault(undefined, "has a quote that is not closed, or text after one. Mend the line, or set quote (--quote)");
  const nulls = quotesAll ? ["", ...rules.nullValues] : rules.nullValues;
  const verdicts: Verdict[] = [];
  const columns: Column[] = [];
  for (const [at, readings] of task.readings.entries()) {
    const texts = rows.map((row) => (nulls.length > 0 && nulls.includes(row[at] as string) ? null : (row[at] ?? null)));
    const { verdict, build } = readColumn(texts, readings, (row) => {
      const [value, name] = [texts[row]?.slice(0, 100), names[at] ?? at + 1].map((each) => JSON.stringify(each));
      const way = "Mend it, give the column another type, or list the value in nullValues (--null)";
      return fault(rows[row], `has ${value} in column ${name}, which is no ${typeName(readings[0].type)}. ${way}`);
    });
    verdicts.push(verdict);
    if (task.wantsColumns) columns.push(build());
  }
  const isAscii = text.length === bytes.length;
  return { rows: rows.length, skipped, isAscii, verdicts, columns: task.wantsColumns ? columns : undefined };
});
