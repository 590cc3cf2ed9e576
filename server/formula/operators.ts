/** The operators: Java's, but that a quotient of integers is a double, and that they reach into vectors. */
import { invalid } from "../../errors/transept-error.js";
import {
  BOOL,
  type DataType,
  FLOAT64,
  INT64,
  isInteger,
  isNumeric,
  STRING,
  typeName,
} from "../../workers/columns/types.js";
import * as runtime from "../../workers/formula/runtime.js";
import { compare, not } from "./comparisons.js";
import { asText, convert, isLong, promoted } from "./conversions.js";
import { calling, constant, eachItem, guarded, logic, type Source, total } from "./nodes.js";
import type { Arithmetic, BinaryOperator, Comparison, UnaryOperator } from "./syntax.js";
import { timeArithmetic } from "./time-arithmetic.js";
import { FLOAT32 } from "./type-names.js";
import type { Typed } from "./typed.js";

/** `what` words the error, as in "A filter". */
export function requireBoolean(node: Typed, what: string): Typed {
  if (node.type.kind === "bool" || node.type.kind === "null") return convert(node, BOOL);
  throw invalid(`${what} must be true or false, but this is of type ${typeName(node.type)}. Compare it, as in X != 0.`);
}

/** Arithmetic in a promoted type: integers wrap, and a float32 is rounded. A uint64 may not wrap. */
export function computedAs(type: DataType, args: readonly Typed[], source: Source, mayFail = false): Typed {
  const wrapped: Source = (...values) => {
    const exact = source(...values);
    if (type.kind === "uint64") return calling(runtime.requireUnsigned)(exact);
    if (type.kind === "int64") return `BigInt.asIntN(64, ${exact})`;
    return type.kind === "int32" ? `(${exact}) | 0` : type.kind === "float32" ? `Math.fround(${exact})` : exact;
  };
  return (mayFail || type.kind === "uint64" ? guarded : total)(type, args, wrapped);
}

function numberArithmetic(operator: Arithmetic, left: Typed, right: Typed): Typed | undefined {
  let type = promoted(left.type, right.type);
  if (operator === "/" && (type !== FLOAT32 || right.type.kind !== "float32")) type = FLOAT64;
  if ("&|^".includes(operator) && !isInteger(type)) return undefined;
  // A negative operand is fine beside a uint64 where the result is not negative.
  const args = [left, right].map((node) =>
    isLong(type) && isLong(node.type) ? node : convert(node, isLong(type) ? INT64 : type),
  );
  if (operator === "*" && type.kind === "int32") return total(type, args, (a, b) => `Math.imul(${a}, ${b})`);
  if (operator === "%" && isInteger(type) && !(right.kind === "constant" && right.value))
    return computedAs(type, args, (a, b) => `${a} % ${calling(runtime.requireDivisor)(b)}`, true);
  return computedAs(type, args, (a, b) => `${a} ${operator} ${b}`);
}

export function arithmetic(operator: Arithmetic, left: Typed, right: Typed): Typed {
  const types = [left.type, right.type];
  if (operator === "+" && types.some((type) => type.kind === "string"))
    return guarded(STRING, [asText(left), asText(right)], calling(runtime.joinText));
  if (types.some((type) => type.kind === "list")) return eachItem([left, right], (a, b) => arithmetic(operator, a, b));
  if ("&|^".includes(operator) && types.every((type) => type.kind === "bool"))
    return total(BOOL, [left, right], (a, b) => `(${a} ${operator} ${b}) !== 0`);
  const result = types.every((type) => isNumeric(type) || type.kind === "null")
    ? numberArithmetic(operator, left, right)
    : timeArithmetic(operator, left, right);
  if (result !== undefined) return result;
  const advice = operator === "^" ? "Use pow(x, y) for a power." : "Convert one of them.";
  throw invalid(`${operator} does not apply to the types ${types.map(typeName).join(" and ")}. ${advice}`);
}

export function binary(operator: BinaryOperator, left: Typed, right: Typed): Typed {
  if (operator === "&&" || operator === "||") {
    const [a, b] = [left, right].map((node) => requireBoolean(node, `An operand of ${operator}`));
    return logic(operator === "&&" ? "and" : "or", a, b);
  }
  return /[<>=]/.test(operator)
    ? compare(operator as Comparison, left, right)
    : arithmetic(operator as Arithmetic, left, right);
}

export function unary(operator: UnaryOperator, operand: Typed): Typed {
  const { type } = operand;
  if (type.kind === "list") return eachItem([operand], (item) => unary(operator, item));
  if (operator === "!") return not(requireBoolean(operand, "The operand of !"));
  if (operator === "-" && type.kind === "duration") return arithmetic("*", operand, constant(INT64, -1n));
  if (!(operator === "~" ? isInteger : isNumeric)(type))
    throw invalid(`${operator} does not apply to the type ${typeName(type)}. Give it a number.`);
  const wide = convert(operand, promoted(type));
  return operator === "+" ? wide : computedAs(wide.type, [wide], (value) => `${operator}${value}`);
}
