/** Works out from the start of a file how it is delimited, and where its header is. */
import { invalid } from "../../../errors/transept-error.js";
import { defineKernel } from "../../kernels/kernel.js";
import { type CsvRecord, type Dialect, isBlank, parseRecords } from "./records.js";

export interface LayoutTask extends Omit<Dialect, "delimiter" | "newline"> {
  readonly path: string;
  readonly head: Uint8Array;
  readonly isWholeFile: boolean;
  readonly delimiter: string | undefined;
  readonly headerRow: number | undefined;
  readonly headless: boolean;
}

export interface Layout {
  readonly dialect: Dialect;
  /** Null for a column that has no name. */
  readonly names: CsvRecord;
  /** How many records come before the data. */
  readonly preamble: number;
  /** Every cell is quoted, so that a quoted empty one is the file's only way to say null. */
  readonly quotesAll: boolean;
}

/** Of two that fit equally well the earlier wins, since commas are the likelier to be inside values. */
const DELIMITERS = ["\t", ";", ",", "|"];
const MOST_TITLE_ROWS = 30;

const filled = (record: CsvRecord): number => record.filter(Boolean).length;

/** A number or a date, other than a year, which may well name a column. */
function isFigure(cell: string | null): boolean {
  return cell !== null && /^[-+]?\d[\d.,:/TZ -]*$/.test(cell) && !/^(19|20)\d\d$/.test(cell);
}

/**
 * The first record, unless it starts a title: lines far emptier than a row of names that has figures below it, or
 * else emptier at all and set off by a blank line.
 */
function findHeader(records: readonly CsvRecord[]): number {
  const first = records.findIndex(filled);
  let fullest = 0;
  for (let at = first + 1; first >= 0 && at < Math.min(records.length, MOST_TITLE_ROWS); at++) {
    fullest = Math.max(fullest, filled(records[at - 1]));
    const names = records[at];
    if (filled(names) <= fullest) continue;
    const below = records.slice(at + 1, at + 1 + MOST_TITLE_ROWS).filter(filled);
    const isTitle =
      filled(records[at - 1]) === 0 ||
      (fullest * 2 <= filled(names) && below.some((record) => record.some(isFigure)) && !isIndexHeader(records[first]));
    if (isTitle && !names.some(isFigure) && below[0]?.length === names.length) return at;
  }
  return first;
}

/** A data frame's header, whose first column has no name. */
function isIndexHeader(record: CsvRecord): boolean {
  return record.length === 2 && !record[0];
}

function layoutFor(text: string, dialect: Dialect, task: LayoutTask, skipped: number) {
  const { records: all, hasBadQuote } = parseRecords(text, dialect);
  const records = all.slice(skipped);
  const at = task.headerRow ?? (task.headless ? records.findIndex(filled) : findHeader(records));
  const header = records[at] ?? [];
  const rows = records.slice(at + 1).filter((record) => !isBlank(record));
  const endsInDelimiter =
    header.length > 1 &&
    rows.length > 1 &&
    rows.every((row) => row.length === header.length + 1 && row.at(-1) === null);
  const names = [...header.map((name) => (task.headless ? null : name || null)), ...(endsInDelimiter ? [null] : [])];
  const fitting = rows.filter((row) => row.length === names.length).length;
  const { quote, delimiter, newline } = dialect;
  const unquoted = text.split(quote).filter((_, index) => index % 2 === 0);
  const quotesAll = unquoted.every((between) => ["", delimiter, newline].includes(between.replace(/\s*\n\s*/, "\n")));
  const layout: Layout = { dialect, names, preamble: skipped + at + Number(!task.headless), quotesAll };
  return { layout, hasBadQuote, score: header.length > 1 ? 1 + fitting : 0 };
}

function headText({ head, encoding, path }: LayoutTask): string {
  // Streaming leaves out a last character that is cut short.
  const text = new TextDecoder(encoding).decode(head, { stream: true });
  const controls = text.slice(0, 1024).replace(/[\P{Cc}\s\x80-\x9f]/gu, "").length;
  if (controls > 2 && controls * 25 > Math.min(text.length, 1024))
    throw invalid(`${JSON.stringify(path)} is not text. Give a Parquet, Arrow, CSV or TSV file.`);
  return text;
}

export const findLayoutKernel = defineKernel(import.meta.url, function findLayout(task: LayoutTask):
  | Layout
  | undefined {
  const { encoding, quote, ignoreSurroundingSpaces, trim, isWholeFile, path } = task;
  const head = headText(task);
  const newline = head.split(/\r(?!\n)/).length > head.split("\n").length ? "\r" : "\n";
  const text = isWholeFile ? head : head.slice(0, head.lastIndexOf(newline) + 1);
  // A first line such as "sep=;" is how a file tells Excel its delimiter.
  const declared = /^sep=([\t -~])[\r\n]/i.exec(text)?.[1];
  const given = task.delimiter ?? declared;
  const tried = (given === undefined ? DELIMITERS : [given]).map((delimiter) =>
    layoutFor(text, { encoding, delimiter, quote, newline, ignoreSurroundingSpaces, trim }, task, declared ? 1 : 0),
  );
  const best = tried.reduce((leader, each) => (each.score > leader.score ? each : leader));
  const { layout, hasBadQuote } =
    best.score > 0 ? best : (tried.find((each) => each.layout.dialect.delimiter === ",") ?? best);
  if (layout.names.length > 0) return layout;
  if (!isWholeFile) return undefined;
  const name = JSON.stringify(path);
  if (hasBadQuote)
    throw invalid(`The header of ${name} has a quote that is not closed. Mend it, or set quote (--quote).`);
  if (task.headerRow) throw invalid(`${name} ends before its header row, ${task.headerRow}. Rows count from 0.`);
  throw invalid(`${name} is empty. Check that whatever wrote it finished.`);
});
