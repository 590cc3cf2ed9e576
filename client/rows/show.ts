/** A table as aligned text. */
import { type Table as ArrowTable, DataType, Vector } from "apache-arrow";
import type { Table } from "../table.js";
import type { CallOptions } from "../transport.js";
import { cellText, printable } from "./cell-text.js";
import { columnValues } from "./objects.js";

export interface ShowOptions extends CallOptions {
  /** The most rows to show. The default is 20. */
  readonly rows?: number;
  /** The most characters in a line. The default is the terminal's width, or else 120. */
  readonly width?: number;
}

const GAP = "  ";
const ELLIPSIS = "…";
/** Text is cut to this width, and floats rounded, only where the whole table would not fit otherwise. */
const NARROW_TEXT = 32;
const NARROW_DIGITS = 6;

type Measure = (text: string) => number;

interface TextColumn {
  /** The name, and then the cells. */
  readonly lines: readonly string[];
  readonly width: number;
}

function roundedText(value: number): string {
  return Math.abs(value) >= 10 ** NARROW_DIGITS && Math.abs(value) < 1e21
    ? value.toFixed(0)
    : String(Number(value.toPrecision(NARROW_DIGITS)));
}

function cut(text: string, width: number, measure: Measure): string {
  if (measure(text) <= width) return text;
  const characters = Array.from(text.slice(0, width * 2));
  while (characters.length > 0 && measure(characters.join("")) >= width) characters.pop();
  return characters.join("") + ELLIPSIS;
}

/** The leading columns, until they are wider than a line. */
async function textColumns(table: ArrowTable, lineWidth: number, isNarrow: boolean): Promise<TextColumn[]> {
  const columns: TextColumn[] = [];
  let used = -GAP.length;
  for (const [at, { name, type }] of table.schema.fields.entries()) {
    if (used > lineWidth) break;
    const isNumeric = DataType.isInt(type) || DataType.isFloat(type) || DataType.isDecimal(type);
    const cells = columnValues(table.getChildAt(at) ?? new Vector([])).map((value) =>
      isNarrow && typeof value === "number" && DataType.isFloat(type) ? roundedText(value) : cellText(value, type),
    );
    const texts = [name, ...cells].map(printable);
    const isAscii = texts.every((text) => /^[ -~]*$/.test(text));
    const measure: Measure = isAscii ? (text) => text.length : (await import("string-width")).default;
    const most = Math.min(lineWidth, Math.max(NARROW_TEXT, lineWidth / table.numCols));
    const fitted = isNarrow && !isNumeric ? texts.map((text) => cut(text, Math.floor(most), measure)) : texts;
    const width = fitted.reduce((widest, text) => Math.max(widest, measure(text)), 1);
    const padding = (text: string): string => " ".repeat(width - measure(text));
    const lines = fitted.map((text) => (isNumeric ? padding(text) + text : text + padding(text)));
    columns.push({ lines, width });
    used += GAP.length + width;
  }
  return columns;
}

function widthOf(columns: readonly TextColumn[]): number {
  return columns.reduce((sum, { width }) => sum + GAP.length + width, -GAP.length);
}

function counted(shown: number, all: number, noun: string): string {
  const total = `${all.toLocaleString("en-US")} ${noun}${all === 1 ? "" : "s"}`;
  return shown === all ? total : `${shown.toLocaleString("en-US")} of ${total}`;
}

/** @internal Some rows of a table of `size` rows. The last line says what is left out. */
export async function alignedText(first: ArrowTable, size: number, width: number): Promise<string> {
  let columns = await textColumns(first, width, false);
  const isNarrow = widthOf(columns) > width;
  if (isNarrow) columns = await textColumns(first, width, true);
  while (columns.length > 1 && widthOf(columns) > width) columns.pop();
  const line = (at: number): string => columns.map(({ lines }) => lines[at]).join(GAP);
  const rule = columns.map((column) => "─".repeat(column.width)).join(GAP);
  const lines = [line(0), rule, ...Array.from({ length: first.numRows }, (_, row) => line(row + 1))];
  const isRounded = isNarrow && first.schema.fields.slice(0, columns.length).some(({ type }) => DataType.isFloat(type));
  const summary = [counted(first.numRows, size, "row"), counted(columns.length, first.numCols, "column")];
  if (isRounded) summary.push(`floats to ${NARROW_DIGITS} digits`);
  return [...(columns.length > 0 ? lines : []), summary.join(", ")].map((text) => text.trimEnd()).join("\n");
}

/** @internal */
export async function tableText(table: Table, { rows = 20, width, signal }: ShowOptions): Promise<string> {
  const first = await table.head(rows + 1).toArrow({ signal });
  const size = first.numRows > rows ? await table.size({ signal }) : first.numRows;
  return alignedText(first.slice(0, rows), size, width ?? (globalThis.process?.stdout?.columns || 120));
}
