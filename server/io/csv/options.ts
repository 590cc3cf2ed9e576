import { invalid } from "../../../errors/transept-error.js";
import type { DateOrder, DecimalMark } from "../../../workers/codecs/csv/spellings.js";
import type { Field } from "../../../workers/columns/types.js";

/** How to read CSV, as files.proto describes it. What is undefined is worked out from the file. */
export interface CsvOptions {
  readonly header: readonly Field[];
  readonly headless: boolean;
  readonly headerRow: number | undefined;
  readonly skipRows: number;
  readonly numRows: number;
  readonly ignoreEmptyLines: boolean;
  readonly allowMissingColumns: boolean;
  readonly ignoreExcessColumns: boolean;
  readonly delimiter: string | undefined;
  readonly quote: string;
  readonly ignoreSurroundingSpaces: boolean;
  readonly trim: boolean;
  readonly encoding: string | undefined;
  readonly decimalMark: DecimalMark | undefined;
  readonly dateOrder: DateOrder | undefined;
  readonly nullValues: readonly string[];
}

/** A delimiter or a quote, if one was given. */
export function csvCharacter(text: string, what: string): string | undefined {
  if (text === "") return undefined;
  if (text.length > 1 || text > "\x7f" || "\r\n".includes(text))
    throw invalid(`${JSON.stringify(text)} cannot be the ${what}. Give one ASCII character that does not end a line.`);
  return text;
}
