/** The types that a signature can give its parameters: what each accepts, and what it makes of it. */
import { invalid } from "../../../errors/transept-error.js";
import {
  type DataType,
  FLOAT64,
  INT32,
  INT64,
  isInteger,
  isNumeric,
  isOrdered,
  listOf,
  STRING,
  typeName,
} from "../../../workers/columns/types.js";
import { requirePattern } from "../../../workers/formula/functions/patterns.js";
import { zoneId } from "../../../workers/formula/time/zones.js";
import { hasTimeUnit } from "../../../workers/formula/values.js";
import { asCount, convert, isLong } from "../conversions.js";
import { constant } from "../nodes.js";
import { asNanos, isAmount, isPeriod } from "../time-arithmetic.js";
import { namedType } from "../type-names.js";
import type { Typed } from "../typed.js";

export interface ParameterType {
  /** For the reference, where the name does not say it all. */
  readonly description?: string;
  /** The type that the literal `null` takes. */
  readonly ofNull: DataType;
  accepts(type: DataType): boolean;
  convert?(node: Typed): Typed;
}

const NULL: DataType = { kind: "null" };

function ofKind(name: string): ParameterType {
  return { ofNull: namedType(name), accepts: (type) => type.kind === namedType(name).kind };
}

function widened(to: DataType, accepts: ParameterType["accepts"], description?: string): ParameterType {
  return { description, ofNull: to, accepts, convert: (node) => convert(node, to) };
}

function vectorOf(ofNull: DataType, accepts: ParameterType["accepts"], description: string): ParameterType {
  return { description, ofNull: listOf(ofNull), accepts: (type) => type.kind === "list" && accepts(type.item.type) };
}

/** A string that is checked at once where it is a constant. */
function checkedText(check: (text: string) => string, description: string): ParameterType {
  const convert = (node: Typed): Typed =>
    node.kind === "constant" && node.value !== null ? constant(STRING, check(node.value as string)) : node;
  return { ...ofKind("String"), description, convert };
}

/** A decimal is unscaled in a loop, which would mislead arithmetic on its vector. */
const withoutDecimals = (node: Typed): Typed =>
  node.type.kind === "list" && node.type.item.type.kind === "decimal" ? convert(node, listOf(FLOAT64)) : node;
const isScalarOrdered = (type: DataType): boolean => isOrdered(type) && type.kind !== "list" && type.kind !== "binary";

export const PARAMETER_TYPES: ReadonlyMap<string, ParameterType> = new Map(
  Object.entries<ParameterType>({
    boolean: ofKind("boolean"),
    int: widened(INT32, (type) => isInteger(type) && !isLong(type) && type.kind !== "uint32"),
    long: widened(INT64, (type) => isInteger(type) && type.kind !== "uint64"),
    float: ofKind("float"),
    double: widened(FLOAT64, isNumeric, "Any number"),
    integer: { description: "An integer of any width", ofNull: INT32, accepts: isInteger, convert: asCount },
    Narrow: {
      description: "A byte or a short",
      ofNull: namedType("short"),
      accepts: (type) => type.kind === "int8" || type.kind === "int16",
    },
    String: ofKind("String"),
    Regex: checkedText(requirePattern, "A string that holds a regular expression"),
    Zone: checkedText(zoneId, "A string that names a time zone, such as `'ET'` or `` `Europe/Paris` ``"),
    Timestamp: { ...ofKind("Instant"), description: "A timestamp of any unit, with a zone or without" },
    LocalDateTime: {
      description: "A timestamp without a zone",
      ofNull: namedType("LocalDateTime"),
      accepts: (type) => type.kind === "timestamp" && type.zone === null,
    },
    LocalDate: ofKind("LocalDate"),
    LocalTime: ofKind("LocalTime"),
    Duration: ofKind("Duration"),
    Period: { ofNull: namedType("Period"), accepts: isPeriod },
    Clocked: {
      description: "A timestamp, a time of day or a duration",
      ofNull: namedType("Instant"),
      accepts: hasTimeUnit,
    },
    Dated: {
      description: "A timestamp or a date",
      ofNull: namedType("LocalDate"),
      accepts: (type) => type.kind === "timestamp" || type.kind === "date",
    },
    Amount: {
      description: "A duration, or an integer of nanoseconds",
      ofNull: INT64,
      accepts: isAmount,
      convert: asNanos,
    },
    Number: {
      description: "A number. All of a call's are promoted to one type, as by `+`",
      ofNull: INT32,
      accepts: isNumeric,
    },
    T: { description: "Any value. All of a call's are widened to one type", ofNull: NULL, accepts: () => true },
    Ordered: { description: "A number, a string, a time or a boolean", ofNull: NULL, accepts: isScalarOrdered },
    Any: { description: "Any value", ofNull: NULL, accepts: () => true },
    Vector: vectorOf(NULL, () => true, "A list: a grouped column, `X_` or an array"),
    Values: vectorOf(NULL, isScalarOrdered, "A vector of values that have an order, or several such values"),
    Numbers: { ...vectorOf(INT32, isNumeric, "A vector of numbers, or several numbers"), convert: withoutDecimals },
    Integers: vectorOf(INT32, isInteger, "A vector of integers, or several integers"),
  }),
);

/** The vector types for which several arguments can stand, as the last parameter. */
export const GATHERING_TYPES: readonly string[] = ["Values", "Numbers", "Integers"];

export function convertArgument(name: string, node: Typed): Typed {
  const parameter = PARAMETER_TYPES.get(name) as ParameterType;
  if (node.type.kind === "null") return constant(parameter.ofNull, null);
  if (!parameter.accepts(node.type))
    throw invalid(`A value of type ${typeName(node.type)} cannot be used as a ${name}.`);
  return parameter.convert?.(node) ?? node;
}
