import { BOOL } from "../../../workers/columns/types.js";
import { compareValues, hasItem } from "../../../workers/formula/functions/vectors.js";
import { comparable, expanded, isAmong, isNull, isTrue, not } from "../comparisons.js";
import { convert, listOfNodes } from "../conversions.js";
import { calling, conditional, custom, itemType, joinedBy, listNode, type Source, total } from "../nodes.js";
import { allValid, NEVER_NULL, orNull, type Typed } from "../typed.js";
import type { Build, Family } from "./builtin.js";
import { concatenated } from "./vectors.js";

/** A test that is false for a null. */
function test(source: Source): Build {
  return (args) => isTrue(total(BOOL, args, source));
}

/** The first argument where it passes a test, and else the second. `keepsNull` says whether a null passes. */
function replacing(isKept: Source, keepsNull: boolean): Build {
  return (args, result) =>
    custom(result, args, ([x, other], emitter) => {
      const keeps = emitter.define(
        keepsNull ? `!${x.valid} || ${isKept(x.value)}` : `${x.valid} && ${isKept(x.value)}`,
      );
      const isNeverNull = (keepsNull ? allValid([x, other]) : other.valid) === NEVER_NULL;
      return {
        value: `${keeps} ? ${x.value} : ${other.value}`,
        valid: isNeverNull ? NEVER_NULL : `${keeps} ? ${x.valid} : ${other.valid}`,
      };
    });
}

function isIn([x, ...listed]: readonly Typed[]): Typed {
  if (listed.every((value) => value.kind === "constant")) return isAmong(x, listed.flatMap(expanded));
  const values = concatenated([
    listNode(x.type, []),
    ...listed.map((value) => (value.type.kind === "list" ? value : listOfNodes([value]))),
  ]);
  return custom(
    BOOL,
    [values, convert(x, itemType(values.type))],
    ([vector, value]) => ({
      value: `${vector.valid} && ${calling(hasItem)(vector.value, orNull(value))}`,
      valid: NEVER_NULL,
    }),
    { isGuarded: true },
  );
}

export const LOGIC: Family = {
  title: "Nulls and logic",
  note: "The tests give false rather than null.",
  builtins: [
    ["isNull(x: Any): boolean", "Whether x is null", ([x]) => isNull(x)],
    ["isNaN|Double.isNaN|Float.isNaN(x: double): boolean", "Whether x is NaN", test((x) => `${x} !== ${x}`)],
    [
      "isInf|Double.isInfinite(x: double): boolean",
      "Whether x is an infinity",
      test((x) => `Math.abs(${x}) === Infinity`),
    ],
    [
      "isFinite|Double.isFinite(x: double): boolean",
      "Whether x is a number and not an infinity",
      test((x) => `Number.isFinite(${x})`),
    ],
    ["replaceIfNull(x: T, other: T): T", "x, or the other where x is null", replacing(() => "true", false)],
    [
      "replaceIfNaN(x: Number, other: Number): Number",
      "x, or the other where x is NaN",
      replacing((x) => `${x} === ${x}`, true),
    ],
    [
      "replaceIfNullOrNaN(x: Number, other: Number): Number",
      "x, or the other where x is null or NaN",
      replacing((x) => `${x} === ${x}`, false),
    ],
    [
      "replaceIfNonFinite(x: Number, other: Number): Number",
      "x, or the other where x is null, NaN or an infinity",
      replacing((x) => `(typeof ${x} === "bigint" || Number.isFinite(${x}))`, false),
    ],
    [
      "in(x: Any, values...: Any): boolean",
      "Whether x is one of the values, or in a vector among them. It matches null and NaN",
      isIn,
    ],
    [
      "inRange(x: Ordered, low: Ordered, high: Ordered): boolean",
      "Whether x lies from low to high, both included",
      (args) => isTrue(total(BOOL, comparable(args), (x, low, high) => `(${x} >= ${low} & ${x} <= ${high}) !== 0`)),
    ],
    ["ifelse(test: boolean, yes: T, no: T): T", "`test ? yes : no`", ([test, yes, no]) => conditional(test, yes, no)],
    ["and(first: boolean, others...: boolean): boolean", "All of them, as by `&&`", (args) => joinedBy("and", args)],
    ["or(first: boolean, others...: boolean): boolean", "Any of them, as by `\\|\\|`", (args) => joinedBy("or", args)],
    ["not(x: boolean): boolean", "`!x`", ([x]) => not(x)],
    [
      ".equals(a: T, b: T): boolean",
      "`a == b`, but null where a is",
      (args) =>
        custom(BOOL, args, ([a, b]) => ({
          value: `${b.valid} && ${calling(compareValues)(a.value, b.value)} === 0`,
          valid: a.valid,
        })),
    ],
  ],
};
