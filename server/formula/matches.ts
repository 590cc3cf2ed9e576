/** The match forms of a filter: `in` and `includes`. */
import { invalid } from "../../errors/transept-error.js";
import { BOOL, listOf, STRING, typeName } from "../../workers/columns/types.js";
import { foldCase } from "../../workers/formula/functions/strings.js";
import { expanded, isAmong, not } from "./comparisons.js";
import { cast } from "./conversions.js";
import { calling, constant, guarded } from "./nodes.js";
import type { SyntaxOf } from "./syntax.js";
import type { Typed } from "./typed.js";

/** A filter's 0.1 means the nearest float32 where that is all that its column can hold. */
export function asPreciseAs(column: Typed, literal: Typed): Typed {
  const isRounded = column.type.kind === "float32" && literal.type.kind === "float64" && literal.kind === "constant";
  return isRounded ? cast(literal, "float") : literal;
}

export function checkMatch(
  { test, ignoresCase, isNegated }: Pick<SyntaxOf<"match">, "test" | "ignoresCase" | "isNegated">,
  target: Typed,
  listed: readonly Typed[],
): Typed {
  if (listed.some((value) => value.kind !== "constant"))
    throw invalid("The values of a match must be literals or variables. To compare with columns, write in(X, A, B).");
  const values = listed.flatMap(expanded);
  const signed = (node: Typed): Typed => (isNegated ? not(node) : node);
  if (test === "in" && !ignoresCase)
    return signed(
      isAmong(
        target,
        values.map((value) => asPreciseAs(target, value)),
      ),
    );
  const other = [target, ...values].find(
    ({ type }) => type.kind !== "string" && (type.kind !== "null" || test !== "in"),
  );
  if (other !== undefined) throw invalid(`This match is for strings, not for the type ${typeName(other.type)}.`);
  const text = ignoresCase ? guarded(STRING, [target], calling(foldCase)) : target;
  const parts = values
    .map((value) => (value.kind === "constant" ? (value.value as string | null) : null))
    .map((part) => (ignoresCase && part !== null ? foldCase(part) : part));
  if (test === "in")
    return signed(
      isAmong(
        text,
        parts.map((part) => constant(STRING, part)),
      ),
    );
  const wanted = constant(
    listOf(STRING),
    parts.filter((part) => part !== null),
  );
  const quantifier = test === "includesAll" ? "every" : "some";
  return signed(
    guarded(BOOL, [text, wanted], (whole, list) => `${list}.${quantifier}((part) => ${whole}.includes(part))`),
  );
}
