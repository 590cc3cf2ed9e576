import { suggest } from "../../errors/suggest.js";
import { invalid } from "../../errors/transept-error.js";
import type { Field } from "../../workers/columns/types.js";

export function namesOf(fields: readonly Field[]): string[] {
  return fields.map((field) => field.name);
}

/** Indexes of names, made once for each list of fields, since a transposed table can have 100,000 columns. */
const positionsByFields = new WeakMap<readonly Field[], Map<string, number>>();
const AMBIGUOUS = -1;

function positionsOf(fields: readonly Field[]): Map<string, number> {
  let positions = positionsByFields.get(fields);
  if (positions === undefined) {
    positions = new Map();
    for (const [index, { name }] of fields.entries()) positions.set(name, positions.has(name) ? AMBIGUOUS : index);
    positionsByFields.set(fields, positions);
  }
  return positions;
}

export function hasField(fields: readonly Field[], name: string): boolean {
  return positionsOf(fields).has(name);
}

/** Where the column of this name is. `where` words the error, as in "the right table". */
export function fieldIndex(fields: readonly Field[], name: string, where = "the table"): number {
  const index = positionsOf(fields).get(name);
  const quoted = JSON.stringify(name);
  if (index === undefined) throw invalid(`There is no column ${quoted} in ${where}. ${suggest(name, namesOf(fields))}`);
  if (index === AMBIGUOUS)
    throw invalid(`Several columns of ${where} are called ${quoted}. Give them different names at the source.`);
  return index;
}

/** Refuses a result that would have two columns of one name. */
export function requireDistinctNames(names: readonly string[]): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name)) {
      throw invalid(
        `The result would have two columns called ${JSON.stringify(name)}. Rename one, as in "Other = ${name}".`,
      );
    }
    seen.add(name);
  }
}

/** A column to read, and the name that it takes. */
export interface NamePair {
  readonly output: string;
  readonly input: string;
}

/** Reads `Name` or `New = Old`. Text that is exactly a column's name means that column, whatever it contains. */
export function parseNamePair(text: string, fields: readonly Field[]): NamePair {
  if (hasField(fields, text)) return { output: text, input: text };
  const equals = text.indexOf("=");
  if (equals < 0) return { output: text.trim(), input: text.trim() };
  const [output, input] = [text.slice(0, equals).trim(), text.slice(equals + 1)];
  if (output === "") throw invalid(`${JSON.stringify(text)} has no name before its "=". Write it as "New = Old".`);
  return { output, input: hasField(fields, input) ? input : input.trim() };
}
