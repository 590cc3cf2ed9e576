/** A formula: a column's name and how to compute it. */
import type { Field } from "../../workers/columns/types.js";
import { hasField } from "../engine/schema.js";
import { Checker, type Scope } from "./checker.js";
import { parseFormula } from "./parser.js";
import { isReservedWord } from "./reserved-words.js";
import { errorAt, type Syntax, type SyntaxOf } from "./syntax.js";
import type { Expression } from "./typed.js";

export interface Formula extends Expression {
  readonly name: string;
}

const exactly = (name: string): SyntaxOf<"name"> => ({ kind: "name", at: 0, name, isExact: true });

/** Text that is exactly a column's name means that column, alone or, where nothing else fits, after the `=`. */
function parseAgainst(text: string, fields: readonly Field[]): { target: SyntaxOf<"name">; syntax: Syntax } {
  if (hasField(fields, text)) return { target: exactly(text), syntax: exactly(text) };
  try {
    return parseFormula(text);
  } catch (caught) {
    const equals = text.indexOf("=");
    const source = text.slice(equals + 1).trim();
    if (equals < 0 || !hasField(fields, source)) throw caught;
    return { target: parseFormula(`${text.slice(0, equals)}= 0`).target, syntax: exactly(source) };
  }
}

/** `ordinal` is the formula's place in its step. */
export function checkFormula(text: string, fields: readonly Field[], scope: Scope, ordinal: number): Formula {
  const { target, syntax } = parseAgainst(text, fields);
  const { name, isExact, at } = target;
  if (target === syntax) return { name, text, root: new Checker(fields, scope, ordinal).check(text, exactly(name)) };
  if (!isExact && isReservedWord(name) && !hasField(fields, name))
    throw errorAt(
      text,
      at,
      `${JSON.stringify(name)} is a reserved word. Choose another name, or write col(\`${name}\`).`,
    );
  if (scope.within.includes(name))
    throw errorAt(text, at, `The name ${JSON.stringify(name)} is in use by the partitions. Choose another.`);
  return { name, text, root: new Checker(fields, scope, ordinal).check(text, syntax) };
}
