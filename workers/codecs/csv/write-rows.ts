/** From columns to CSV, or to JSON. */
import { type Cell, readCell } from "../../columns/cells.js";
import type { Column } from "../../columns/column.js";
import { type DataType, isFloat, isNested, isNumeric, NANOS_PER_UNIT } from "../../columns/types.js";
import { clockText, dateTimeText, floatText, javaText } from "../../formula/java-text.js";
import { defineKernel } from "../../kernels/kernel.js";

export interface CsvStyle {
  readonly delimiter: string;
  /** Puts an apostrophe before text that a spreadsheet would run as a formula. */
  readonly escapeFormulas: boolean;
}

export interface TextTask {
  readonly names: readonly string[];
  readonly columns: readonly Column[];
  readonly style: CsvStyle | "json";
}

/** A whole float keeps its point, so that it is read back as a float. */
function floatOf(type: DataType, value: number): string {
  const text = String(type.kind === "float32" && Number.isFinite(value) ? Number(floatText(value)) : value);
  return Object.is(value, -0) ? "-0.0" : Number.isInteger(value) && !text.includes("e") ? `${text}.0` : text;
}

function flatText(type: DataType, cell: Cell): string {
  if (isFloat(type)) return floatOf(type, cell as number);
  if (type.kind === "time") return clockText((cell as bigint) * NANOS_PER_UNIT[type.unit], true);
  if (type.kind === "timestamp" && type.zone === null)
    return dateTimeText((cell as bigint) * NANOS_PER_UNIT[type.unit], true);
  return javaText(type, cell);
}

/** Numbers keep all their digits. JSON has no NaN or infinity, so those are strings. */
function jsonText(type: DataType, cell: Cell): string {
  if (cell === null) return "null";
  const cells = cell as readonly Cell[];
  if (type.kind === "list") return `[${cells.map((item) => jsonText(type.item.type, item)).join(",")}]`;
  if (type.kind === "struct")
    return `{${type.fields.map((field, at) => `${JSON.stringify(field.name)}:${jsonText(field.type, cells[at])}`).join(",")}}`;
  if (type.kind === "union") return jsonText(type.fields[cells.at(-1) as number].type, cells[cells.at(-1) as number]);
  const isBare = type.kind === "bool" || (isNumeric(type) && (typeof cell !== "number" || Number.isFinite(cell)));
  return isBare ? flatText(type, cell) : JSON.stringify(flatText(type, cell));
}

function quoted(text: string, { delimiter }: CsvStyle): string {
  const isSafe = !/^$|^[\s\ufeff]|\s$|["\r\n]/.test(text) && !text.includes(delimiter);
  return isSafe ? text : `"${text.replaceAll('"', '""')}"`;
}

function userText(text: string, style: CsvStyle): string {
  return quoted(style.escapeFormulas && /^(\s*[=+\-@]|[\t\r])/.test(text) ? `'${text}` : text, style);
}

export function headerLine(names: readonly string[], style: CsvStyle): string {
  // A name with another usual delimiter in it would mislead a reader that has to guess.
  const cells = names.map((name) =>
    userText(name, { ...style, delimiter: /[,;\t|]/.exec(name)?.[0] ?? style.delimiter }),
  );
  return `${cells.join(style.delimiter)}\n`;
}

function cellWriter(type: DataType, name: string, style: TextTask["style"]): (cell: Cell) => string {
  if (style === "json") {
    const key = `${JSON.stringify(name)}:`;
    return (cell) => key + jsonText(type, cell);
  }
  if (type.kind === "string") return (cell) => (cell === null ? "" : userText(cell as string, style));
  if (isNumeric(type) && !/[\w.+-]/.test(style.delimiter)) return (cell) => (cell === null ? "" : flatText(type, cell));
  const text = isNested(type) ? jsonText : flatText;
  return (cell) => (cell === null ? "" : quoted(text(type, cell), style));
}

/** Each entry of a small dictionary is written once. */
function rowWriter(column: Column, write: (cell: Cell) => string): (row: number) => string {
  const { dictionary, values, validity, length } = column;
  if (dictionary === null || dictionary.size > length) return (row) => write(readCell(column, row));
  const entries = new Array<string | undefined>(dictionary.size);
  return (row) => {
    if (validity?.[row] === 0) return write(null);
    entries[values[row] as number] ??= write(readCell(column, row));
    return entries[values[row] as number] as string;
  };
}

/** A line of CSV for each row, or a JSON object that follows a comma. */
export const writeRowsKernel = defineKernel(
  import.meta.url,
  function writeRows({ names, columns, style }: TextTask): Uint8Array {
    const writers = columns.map((column, at) => rowWriter(column, cellWriter(column.type, names[at], style)));
    const delimiter = style === "json" ? "," : style.delimiter;
    let text = "";
    for (let row = 0; row < columns[0].length; row++) {
      let line = writers[0](row);
      for (let at = 1; at < writers.length; at++) line += delimiter + writers[at](row);
      // A row of nulls must not look like a blank line, which readers skip.
      if (style !== "json") text += line.length < writers.length ? `""${line}\n` : `${line}\n`;
      else text += `,\n{${line}}`;
    }
    return new TextEncoder().encode(text);
  },
);
