/** Filters, written as query strings or built as objects. */
import { BOOL, type Field, STRING } from "../../workers/columns/types.js";
import { matchesPart, matchesWhole, requirePattern } from "../../workers/formula/functions/patterns.js";
import { hasField } from "../engine/schema.js";
import { convertArgument } from "./builtins/parameters.js";
import { Checker, type Scope } from "./checker.js";
import { compare, isNull, isTrue, not } from "./comparisons.js";
import { asPreciseAs, checkMatch } from "./matches.js";
import { calling, constant, guarded, joinedBy } from "./nodes.js";
import { requireBoolean } from "./operators.js";
import { parseFilter } from "./parser.js";
import type { Comparison, Syntax } from "./syntax.js";
import type { Expression, Typed } from "./typed.js";

/** A column's name, or a constant. */
export type FilterOperand = string | Typed;

export type Filter =
  | string
  | { readonly test: "and" | "or"; readonly of: readonly Filter[] }
  | { readonly test: "not"; readonly of: Filter }
  | { readonly test: "isNull"; readonly column: string }
  | { readonly test: "in"; readonly column: string; readonly values: readonly Typed[] }
  | { readonly test: "matches" | "find"; readonly column: string; readonly regex: string; readonly isInverted: boolean }
  | { readonly test: Comparison; readonly left: FilterOperand; readonly right: FilterOperand };

/** `F == 0.1` on a float32 column is read as a match is. */
function withRoundedLiteral(syntax: Syntax, fields: readonly Field[]): Syntax {
  if (syntax.kind !== "binary" || !/[<>=]/.test(syntax.operator)) return syntax;
  const { left, right } = syntax;
  const isFloat32 =
    left.kind === "name" && fields.some(({ name, type }) => name === left.name && type.kind === "float32");
  if (!isFloat32 || right.kind !== "literal" || right.type.kind !== "float64") return syntax;
  return { ...syntax, right: { kind: "cast", at: right.at, to: "float", isArray: false, operand: right } };
}

/** The rows that pass are those for which it is true. */
export function checkFilter(whole: Filter, fields: readonly Field[], scope: Scope): Expression {
  const checker = new Checker(fields, scope, 0);
  const texts: string[] = [];
  const operand = (given: FilterOperand): Typed => (typeof given === "string" ? checker.column(given) : given);
  const check = (filter: Filter): Typed => {
    if (typeof filter === "string") {
      texts.push(filter);
      const syntax: Syntax = hasField(fields, filter)
        ? { kind: "name", at: 0, name: filter, isExact: true }
        : withRoundedLiteral(parseFilter(filter), fields);
      // A null is false at once, so that the next filter does not see its row.
      return isTrue(checker.check(filter, syntax, (node) => requireBoolean(node, "A filter")));
    }
    switch (filter.test) {
      case "and":
      case "or": {
        const { test } = filter;
        const parts: Typed[] = [];
        const isUndecided = (): Typed => {
          const earlier = joinedBy(test, parts);
          return not(isTrue(test === "and" ? not(earlier) : earlier));
        };
        for (const part of filter.of)
          parts.push(parts.length === 0 ? check(part) : checker.where(isUndecided, () => check(part)));
        return joinedBy(test, parts);
      }
      case "not":
        return not(check(filter.of));
      case "isNull":
        return isNull(operand(filter.column));
      case "in":
        return checkMatch({ test: "in", ignoresCase: false, isNegated: false }, operand(filter.column), filter.values);
      case "matches":
      case "find": {
        const args = [
          convertArgument("String", operand(filter.column)),
          constant(STRING, requirePattern(filter.regex)),
        ];
        const found = guarded(BOOL, args, calling(filter.test === "find" ? matchesPart : matchesWhole));
        return isTrue(filter.isInverted ? not(found) : found);
      }
      default: {
        const [left, right] = [operand(filter.left), operand(filter.right)];
        return requireBoolean(compare(filter.test, asPreciseAs(right, left), asPreciseAs(left, right)), "A filter");
      }
    }
  };
  const root = check(whole);
  return { root, text: texts.join(", ") };
}
