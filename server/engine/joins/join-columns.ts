/** Reads a join's `on` and `joins`, and checks them against the two tables. */
import { invalid } from "../../../errors/transept-error.js";
import { type Field, isNested, isOrdered, sameType, typeName } from "../../../workers/columns/types.js";
import { fieldIndex, hasField, type NamePair, namesOf, parseNamePair } from "../schema.js";

export interface JoinRequest {
  readonly on: readonly string[];
  readonly joins: readonly string[];
  /** Hidden columns of the left table, which are keys too where the right table has them. */
  readonly within: readonly string[];
}

/** Two columns that are compared. */
export interface Match {
  readonly left: string;
  readonly right: string;
  /** As written, or "" for a bare name. */
  readonly operator: string;
}

export interface JoinColumns {
  readonly keys: readonly Match[];
  /** The keys that the caller named, for messages. */
  readonly namedKeys: readonly Match[];
  readonly stamp: Match | undefined;
  /** The right columns that the result has, by their names on the right. */
  readonly added: readonly string[];
  /** The result's, which start with the left table's. */
  readonly fields: readonly Field[];
}

type Fields = readonly Field[];

const OPERATOR = /[<>=!]=?/g;
const EQUALITIES = ["", "=", "=="];
const quote = (name: string): string => JSON.stringify(name);

/** Text that is exactly a column's name means that column, spaces and all. */
const nameIn = (fields: Fields, text: string): string => (hasField(fields, text) ? text : text.trim());

/** Every way to read the text as a match, since a name may itself hold an operator. */
function readings(text: string, left: Fields, right: Fields): Match[] {
  const splits = [...text.matchAll(OPERATOR)].map(({ 0: operator, index }) => ({
    left: nameIn(left, text.slice(0, index)),
    right: nameIn(right, text.slice(index + operator.length)),
    operator,
  }));
  const bare = { left: nameIn(left, text), right: nameIn(right, text), operator: "" };
  return hasField(left, bare.left) ? [bare, ...splits] : [...splits, bare];
}

export function parseMatches(entries: readonly string[], left: Fields, right: Fields): Match[] {
  const known = (text: string): Match | undefined =>
    readings(text, left, right).find((match) => hasField(left, match.left) && hasField(right, match.right));
  return entries.flatMap(
    (entry) => known(entry) ?? commaSeparated(entry).map((text) => known(text) ?? readings(text, left, right)[0]),
  );
}

function commaSeparated(entry: string): string[] {
  return entry.split(",").filter((text) => text.trim() !== "");
}

function parseAdditions(entries: readonly string[], right: Fields): NamePair[] {
  return entries.flatMap((entry) => {
    const whole = parseNamePair(entry, right);
    const isOne = hasField(right, entry) || (hasField(right, whole.input) && !whole.output.includes(","));
    return isOne ? whole : commaSeparated(entry).map((text) => parseNamePair(text, right));
  });
}

/** The type that two matched columns share. */
function sharedType(match: Match, left: Fields, right: Fields): Field["type"] {
  const leftType = left[fieldIndex(left, match.left, "the left table")].type;
  const rightType = right[fieldIndex(right, match.right, "the right table")].type;
  if (sameType(leftType, rightType)) return leftType;
  throw invalid(
    `The left column ${quote(match.left)} is ${typeName(leftType)}, and the right column ${quote(match.right)} is ` +
      `${typeName(rightType)}. Matched columns need one type: convert one of them first.`,
  );
}

function checkKey(key: Match, left: Fields, right: Fields): void {
  if (!EQUALITIES.includes(key.operator)) {
    throw invalid(
      `Keys match by equality, so "${key.left} ${key.operator} ${key.right}" cannot be one. Write ` +
        `"${key.left} = ${key.right}"; only the last entry of an as-of join compares by order.`,
    );
  }
  const type = sharedType(key, left, right);
  if (isNested(type))
    throw invalid(`The column ${quote(key.left)} is a ${typeName(type)}, which cannot be a key. Match on another.`);
}

function checkStamp(stamp: Match | undefined, direction: string, left: Fields, right: Fields): void {
  if (stamp === undefined) throw invalid('An as-of join needs a stamp. Name its column last in "on".');
  if (!["", direction, `${direction}=`].includes(stamp.operator)) {
    throw invalid(
      `The stamp of ${direction === ">" ? "aj" : "raj"} cannot be "${stamp.left} ${stamp.operator} ${stamp.right}". ` +
        `Write "${stamp.left} ${direction}= ${stamp.right}", or ${direction} to leave out equal stamps.`,
    );
  }
  const type = sharedType(stamp, left, right);
  if (!isOrdered(type))
    throw invalid(`The stamp ${quote(stamp.left)} is a ${typeName(type)}, which has no order. Use another column.`);
}

/** The keys alone, for a filter by another table. */
export function resolveKeys({ on, within }: Omit<JoinRequest, "joins">, left: Fields, right: Fields): Match[] {
  return withHidden(parseMatches(on, left, right), within, left, right);
}

function withHidden(named: readonly Match[], within: readonly string[], left: Fields, right: Fields): Match[] {
  const hidden = within.filter((name) => hasField(right, name));
  const keys = [...hidden.map((name) => ({ left: name, right: name, operator: "" })), ...named];
  for (const key of keys) checkKey(key, left, right);
  return keys;
}

function resultFields(additions: readonly NamePair[], left: Fields, right: Fields): Field[] {
  const taken = new Set(namesOf(left));
  const added = additions.map(({ output, input }) => {
    const { type, metadata } = right[fieldIndex(right, input, "the right table")];
    if (taken.has(output)) {
      throw invalid(
        `The join would give two columns called ${quote(output)}. List the columns to add in "joins", and rename ` +
          `this one there, as in "Other = ${input}".`,
      );
    }
    taken.add(output);
    return { name: output, type, metadata };
  });
  return [...left, ...added];
}

/** With a `direction`, which is the stamp's strict operator, it is an as-of join. */
export function resolveJoin(request: JoinRequest, left: Fields, right: Fields, direction?: ">" | "<"): JoinColumns {
  const matches = parseMatches(request.on, left, right);
  const namedKeys = direction === undefined ? matches : matches.slice(0, -1);
  const stamp = direction === undefined ? undefined : matches.at(-1);
  const keys = withHidden(namedKeys, request.within, left, right);
  if (direction !== undefined) checkStamp(stamp, direction, left, right);

  const unchanged = (name: string): NamePair => ({ output: name, input: name });
  const omitted = new Set([...request.within, ...matches.map((match) => match.left)]);
  const listed = parseAdditions(request.joins, right);
  const chosen =
    listed.length > 0 ? listed : namesOf(right).flatMap((name) => (omitted.has(name) ? [] : unchanged(name)));
  // An as-of join starts with the right columns that it matched on, under the names that `joins` gives them.
  const leading = [...new Set(stamp === undefined ? [] : matches.map((match) => match.right))]
    .filter((name) => !hasField(left, name))
    .map((name) => chosen.find((pair) => pair.input === name) ?? unchanged(name));
  const additions = [...leading, ...chosen.filter((pair) => !leading.includes(pair))];
  const added = additions.map((pair) => pair.input);
  return { keys, namedKeys, stamp, added, fields: resultFields(additions, left, right) };
}
