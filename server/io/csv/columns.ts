/** Settles each column's name and reading from what the chunks found. */
import { suggest } from "../../../errors/suggest.js";
import { invalid, type TranseptError } from "../../../errors/transept-error.js";
import type { Layout } from "../../../workers/codecs/csv/layout.js";
import type { Verdict } from "../../../workers/codecs/csv/read-chunk.js";
import { type Convention, type Reading, RIVALS, readingsOf } from "../../../workers/codecs/csv/readings.js";
import type { CsvSource } from "./chunks.js";

export interface CsvColumn {
  readonly name: string;
  /** Those that may still fit, the likeliest first. */
  readonly readings: readonly Reading[];
}

/** A column without a name takes its number, and a name that repeats takes a suffix. */
function distinctNames(given: Layout["names"]): string[] {
  const taken = new Set(given);
  const seen = new Map<string, number>();
  return given.map((name, at) => {
    const base = name ?? `Column${at + 1}`;
    let count = (seen.get(base) ?? 0) + 1;
    const numbered = (): string => (count === 1 ? base : `${base}_${count}`);
    while (taken.has(numbered()) && (count > 1 || name === null)) count++;
    seen.set(base, count);
    taken.add(numbered());
    return numbered();
  });
}

/** A header whose names are all in the file gives those columns' types. Any other names every column, in order. */
export function startingColumns({ file, options }: CsvSource, layout: Layout): CsvColumn[] {
  const { header, decimalMark: mark, dateOrder: order } = options;
  const names = distinctNames(layout.names);
  const known = new Set(names);
  const stray = header.find(({ name }) => !known.has(name))?.name;
  if (stray !== undefined && header.length !== names.length) {
    throw invalid(
      `There is no column ${JSON.stringify(stray)} in ${JSON.stringify(file.path)}. ${suggest(stray, names)} To rename the columns, give all ${names.length}.`,
    );
  }
  const inferred = readingsOf(undefined, { mark, order });
  const types = new Map(header.map(({ name, type }) => [name, type]));
  return (stray === undefined ? names : [...types.keys()]).map((name) => ({
    name,
    readings: types.has(name) ? readingsOf(types.get(name), { mark, order }) : inferred,
  }));
}

function ambiguous(path: string, name: string, text: string, isDate: boolean): TranseptError {
  const question = isDate
    ? "the day or the month may come first. Set dateOrder (--date-order) to DMY or MDY"
    : 'the comma may mark decimals or thousands. Set decimalMark (--decimal-mark) to "," or "."';
  return invalid(
    `Column ${JSON.stringify(name)} of ${JSON.stringify(path)} is ambiguous: in ${JSON.stringify(text)} ${question}.`,
  );
}

/**
 * Where a column fits two conventions that disagree, it takes the one that the file's other columns prove. Failing
 * that a point is a decimal point, as is a comma between semicolons, and anything else is for the user to say.
 */
export function settleDoubts(
  columns: readonly CsvColumn[],
  verdicts: readonly (readonly Verdict[])[],
  { path, delimiter }: { path: string; delimiter: string },
): CsvColumn[] {
  const isProof = verdicts.map((found) => found.some(({ fit, doubt }) => fit !== undefined && doubt === undefined));
  const proven = new Set(columns.map(({ readings }, at) => isProof[at] && readings[0].convention));
  return columns.map((column, at) => {
    const { name, readings } = column;
    const { convention } = readings[0];
    if (convention === undefined) return column;
    const rival = RIVALS[convention];
    if (!readings.some((reading) => reading.convention === rival)) return column;
    const text = verdicts[at].find(({ doubt }) => doubt?.text !== undefined)?.doubt?.text;
    if (isProof[at] || text === undefined) return column;
    const isDate = convention === "DMY" || convention === "MDY";
    const usual: Convention | undefined = isDate
      ? undefined
      : text.includes(".")
        ? "."
        : delimiter === ";"
          ? ","
          : undefined;
    const chosen = proven.has(convention) === proven.has(rival) ? usual : proven.has(rival) ? rival : convention;
    if (chosen === undefined) throw ambiguous(path, name, text, isDate);
    return { name, readings: readings.filter((reading) => reading.convention !== RIVALS[chosen]) };
  });
}
