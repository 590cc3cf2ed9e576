/** Which types go together, and how a value of one becomes a value of another. */
import { invalid } from "../../errors/transept-error.js";
import { bytesPerRow } from "../../workers/columns/column.js";
import {
  type DataType,
  FLOAT64,
  INT32,
  INT64,
  isFloat,
  isInteger,
  isNumeric,
  listOf,
  NANOS_PER_UNIT,
  STRING,
  sameType,
  typeName,
} from "../../workers/columns/types.js";
import * as runtime from "../../workers/formula/runtime.js";
import { calling, constant, custom, eachItem, guarded, listNode, retyped, type Source, total } from "./nodes.js";
import { FLOAT32, namedType } from "./type-names.js";
import { NEVER_NULL, orNull, type Typed } from "./typed.js";

/** Whether its values are bigints. */
export function isLong(type: DataType): boolean {
  return type.kind === "int64" || type.kind === "uint64";
}

/** The type in which numbers of these types are added. */
export function promoted(...types: DataType[]): DataType {
  const has = (...kinds: string[]): boolean => types.some((type) => kinds.includes(type.kind));
  if (has("float64", "decimal")) return FLOAT64;
  if (has("float32")) return FLOAT32;
  if (has("uint64")) return { kind: "uint64" };
  return has("int64", "uint32") ? INT64 : INT32;
}

/** The narrowest type that holds values of both, if there is one. */
export function commonType(a: DataType, b: DataType): DataType | undefined {
  if (a.kind === "null") return b;
  if (b.kind === "null" || sameType(a, b)) return a;
  if (isNumeric(a) && isNumeric(b)) return promoted(a, b);
  if (a.kind === "list" && b.kind === "list") {
    const item = commonType(a.item.type, b.item.type);
    return item && listOf(item);
  }
  if (a.kind === "date" && b.kind === "timestamp") return b;
  if (a.kind === "timestamp" && b.kind === "date") return a;
  if (a.kind !== b.kind || !runtime.hasTimeUnit(a) || !runtime.hasTimeUnit(b)) return undefined;
  const unit = NANOS_PER_UNIT[a.unit] < NANOS_PER_UNIT[b.unit] ? a.unit : b.unit;
  return { ...(a.kind === "timestamp" && a.zone === null ? b : a), unit } as DataType;
}

export function commonTypeOf(nodes: readonly Typed[]): DataType | undefined {
  return nodes.reduce<DataType | undefined>((type, node) => type && commonType(type, node.type), { kind: "null" });
}

/** The nodes as their common type. `what` words the error, as in "The branches". */
export function unified(nodes: readonly Typed[], what: string): Typed[] {
  const type = commonTypeOf(nodes);
  if (type !== undefined) return nodes.map((node) => convert(node, type));
  const names = [...new Set(nodes.map((node) => typeName(node.type)))].join(" and ");
  throw invalid(`${what} have the types ${names}, which do not go together. Convert them to one type.`);
}

export function listOfNodes(items: readonly Typed[], what = "The items"): Typed {
  const converted = unified(items, what);
  return listNode(converted[0]?.type ?? { kind: "null" }, converted);
}

function toDouble(type: DataType): Source {
  if (type.kind === "decimal") return (value) => calling(runtime.decimalToDouble)(value, `${type.scale | 0}`);
  if (type.kind === "uint64") return (value) => `Number(${value})`;
  return type.kind === "int64" ? calling(runtime.longToDouble) : (value) => value;
}

/** As Java casts: a fraction is cut off, a double saturates, and an integer keeps its low bits. */
function numberSource(from: DataType, to: DataType): Source {
  if (isFloat(to))
    return (value) => (to.kind === "float32" ? `Math.fround(${toDouble(from)(value)})` : toDouble(from)(value));
  if (from.kind === "decimal") {
    const whole = from.scale > 0 ? `/ 10n ** ${from.scale | 0}n` : `* 10n ** ${-from.scale | 0}n`;
    return (value) => numberSource(INT64, to)(`BigInt.asIntN(64, ${value} ${whole})`);
  }
  if (isLong(to)) {
    if (isLong(from)) return (value) => `BigInt.asIntN(64, ${value})`;
    return calling(
      isFloat(from) ? runtime.doubleToLong : from.kind === "uint32" ? runtime.wholeToLong : runtime.intToLong,
    );
  }
  const toInt = isLong(from)
    ? calling(runtime.longToInt)
    : isFloat(from)
      ? calling(runtime.doubleToInt)
      : (value: string) => `(${value} | 0)`;
  const spareBits = 32 - bytesPerRow(to) * 8;
  return (value) => (spareBits === 0 ? toInt(value) : `(${toInt(value)} << ${spareBits} >> ${spareBits})`);
}

/** To a type that `commonType` or `promoted` gave for it. */
export function convert(node: Typed, to: DataType): Typed {
  const from = node.type;
  if (typeName(from) === typeName(to)) return node;
  if (from.kind === "null") return constant(to, null);
  if (to.kind === "list") return eachItem([node], (item) => convert(item, to.item.type));
  if (from.kind === "date")
    return total(to, [node], (days) => `${calling(runtime.intToLong)(days)} * ${runtime.NANOS_PER_DAY}n`);
  if (!isNumeric(to)) return retyped(node, to);
  // A long list of literals should not compile a loop for each.
  if (node.kind === "constant" && node.value !== null && from.kind === "int32" && (to === INT64 || to === FLOAT64))
    return constant(to, to === INT64 ? BigInt(node.value as number) : node.value);
  if (to.kind === "uint64") return guarded(to, [convert(node, INT64)], calling(runtime.requireUnsigned));
  return total(to, [node], numberSource(from, to), "widen");
}

/** An integer of any width as a JavaScript number, for a position or a count. */
export function asCount(node: Typed): Typed {
  return isLong(node.type) || node.type.kind === "null" ? convert(node, FLOAT64) : node;
}

/** As Java prints it. A null prints as `null`. */
export function asText(node: Typed): Typed {
  const { type } = node;
  const isPlain = type.kind === "bool" || isInteger(type);
  return custom(
    STRING,
    [node],
    ([operand], emitter) => {
      const text =
        type.kind === "string"
          ? `${operand.valid} ? ${operand.value} : "null"`
          : isPlain
            ? `String(${orNull(operand)})`
            : calling(runtime.valueText)(emitter.bind(type), orNull(operand));
      return { value: text, valid: NEVER_NULL };
    },
    { isGuarded: true },
  );
}

/** `(name) node`, for a name of type-names.ts. */
export function cast(node: Typed, name: string, isArray = false): Typed {
  const [from, to] = [node.type, namedType(name)];
  if (from.kind === "null") return constant(isArray ? listOf(to) : to, null);
  if (from.kind === "list") return eachItem([node], (item) => cast(item, name));
  if (!isArray && (name === "char" || name === "Character")) {
    if (isNumeric(from)) return guarded(STRING, [cast(node, "int")], (code) => `String.fromCharCode(${code})`);
    if (from.kind === "string") return guarded(STRING, [node], calling(runtime.requireCharacter));
  } else if (!isArray && from.kind === to.kind) {
    if (name === "ZonedDateTime" || !runtime.hasTimeUnit(from)) return node;
    return retyped(node, { ...to, unit: from.unit } as DataType);
  } else if (!isArray && isNumeric(from) && isNumeric(to)) {
    return total(to, [node], numberSource(from, to));
  }
  const advice =
    to.kind === "string"
      ? " Use String.valueOf."
      : from.kind === "string" && isNumeric(to)
        ? " Use parseInt or parseDouble to read a number, or codePointAt(0) for a character's code."
        : "";
  throw invalid(`A value of type ${typeName(from)} cannot be cast to ${name}${isArray ? "[]" : ""}.${advice}`);
}
