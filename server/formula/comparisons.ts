/** Comparisons. Null equals null and is below every value, and NaN fails all but `!=`. The result is never null. */
import { invalid } from "../../errors/transept-error.js";
import {
  BOOL,
  type DataType,
  FLOAT64,
  INT64,
  isFloat,
  isInteger,
  isNumeric,
  isOrdered,
  listOf,
  typeName,
} from "../../workers/columns/types.js";
import { compareValues } from "../../workers/formula/functions/vectors.js";
import type { Value } from "../../workers/formula/values.js";
import { commonTypeOf, convert, isLong } from "./conversions.js";
import { calling, constant, custom, eachItem, total } from "./nodes.js";
import type { Comparison } from "./syntax.js";
import { allValid, type Emit, holds, NEVER_NULL, placeholderOf, type Typed } from "./typed.js";

/** With more values than this, a set is quicker than comparing with each. */
const MOST_COMPARED = 8;

const scaleOf = (type: DataType): number => (type.kind === "decimal" ? type.scale : 0);
const isCompound = (type: DataType): boolean => placeholderOf(type) === "[]";

/** Exact numbers of any type as bigints of one scale. */
function rescaled(node: Typed, scale: number): Typed {
  const whole = node.type.kind === "decimal" || isLong(node.type) ? node : convert(node, INT64);
  const gain = scale - scaleOf(node.type);
  if (gain === 0) return whole;
  const type: DataType = { kind: "decimal", precision: 76, scale, bits: 256 };
  return total(type, [whole, constant(INT64, 10n ** BigInt(gain))], (value, factor) => `${value} * ${factor}`, "widen");
}

/** The nodes in a form in which JavaScript's operators compare them rightly. */
export function comparable(nodes: readonly Typed[]): Typed[] {
  const types = nodes.map((node) => node.type).filter((type) => type.kind !== "null");
  if (types.length > 0 && types.every(isNumeric)) {
    if (types.some(isFloat)) return nodes.map((node) => convert(node, FLOAT64));
    const scale = types.reduce((most, type) => Math.max(most, scaleOf(type)), 0);
    if (types.some((type) => !isInteger(type) || isLong(type))) return nodes.map((node) => rescaled(node, scale));
    return [...nodes];
  }
  const type = commonTypeOf(nodes);
  if (type !== undefined) return nodes.map((node) => convert(node, type));
  const names = [...new Set(types.map(typeName))].join(" and ");
  const advice = "Convert one, and mind that text goes in backticks and a time in single quotes.";
  throw invalid(`Values of the types ${names} cannot be compared. ${advice}`);
}

function emitComparison(operator: Comparison, type: DataType): Emit {
  const strict = operator === "==" || operator === "!=" ? `${operator}=` : operator;
  return ([a, b]) => {
    const present = isCompound(type)
      ? `${calling(compareValues)(a.value, b.value)} ${strict} 0`
      : `${a.value} ${strict} ${b.value}`;
    const both = allValid([a, b]);
    if (both === NEVER_NULL) return { value: present, valid: NEVER_NULL };
    const [lower, upper] = operator[0] === "<" ? [a, b] : [b, a];
    const isNumber = `${upper.value} === ${upper.value}`;
    const withNull =
      strict !== operator
        ? `${a.valid} ${strict} ${b.valid}`
        : `!${lower.valid} && ${operator.length === 1 ? `${upper.valid} && ${isNumber}` : `(!${upper.valid} || ${isNumber})`}`;
    return { value: `${both} ? ${present} : ${withNull}`, valid: NEVER_NULL };
  };
}

export function compare(operator: Comparison, left: Typed, right: Typed): Typed {
  const isEquality = operator === "==" || operator === "!=";
  const kinds = [left.type.kind, right.type.kind];
  const lists = kinds.filter((kind) => kind === "list").length;
  if (lists > 0 && !kinds.includes("null") && (lists === 1 || !isEquality))
    return eachItem([left, right], (a, b) => compare(operator, a, b));
  const [a, b] = comparable([left, right]);
  if (!isEquality && !isOrdered(a.type))
    throw invalid(`Values of type ${typeName(a.type)} have no order. Use == or !=.`);
  return custom(BOOL, [a, b], emitComparison(operator, a.type), { meaning: operator });
}

export function isNull(node: Typed): Typed {
  return custom(BOOL, [node], ([{ valid }]) => ({ value: `!${valid}`, valid: NEVER_NULL }), { meaning: "isNull" });
}

/** A boolean with its null as false. */
export function isTrue(node: Typed): Typed {
  return custom(BOOL, [node], ([operand]) => ({ value: holds(operand), valid: NEVER_NULL }), { meaning: "isTrue" });
}

export function not(node: Typed): Typed {
  return total(BOOL, [node], (value) => `!${value}`, "not");
}

/** Each item of a constant list, or else the node itself. */
export function expanded(node: Typed): Typed[] {
  if (node.kind !== "constant" || node.type.kind !== "list" || node.value === null) return [node];
  const { type } = node.type.item;
  return (node.value as Value[]).map((value) => constant(type, value));
}

/** Whether the node is one of some constants. Unlike `==`, it matches NaN. */
export function isAmong(node: Typed, constants: readonly Typed[]): Typed {
  const [target, ...converted] = comparable([node, ...constants]);
  if (isCompound(target.type))
    throw invalid(`A value of type ${typeName(node.type)} cannot be matched. Use == instead.`);
  const values = converted.map((each) => (each.kind === "constant" ? each.value : null));
  const present = values.filter((value) => value !== null);
  const emit: Emit = ([{ value, valid }], emitter) => {
    const found =
      present.length > MOST_COMPARED || present.some(Number.isNaN)
        ? `${emitter.defineOnce(`new Set(${emitter.bind(present)})`)}.has(${value})`
        : `(${[0, ...present.map((each) => `${value} === ${emitter.bind(each)}`)].join(" | ")}) !== 0`;
    return { value: `${valid} ? ${found} : ${present.length < values.length}`, valid: NEVER_NULL };
  };
  const type = converted.find((each) => each.type.kind !== "null")?.type ?? target.type;
  const isOneType = converted.every((each) => each.type.kind === "null" || each.type.kind === type.kind);
  const list = constant(listOf(type), values);
  return custom(BOOL, [target, list], emit, { meaning: isOneType ? "in" : undefined });
}
