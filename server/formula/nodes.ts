/** Makes the nodes of a typed tree. One whose operands are all constants becomes a constant. */
import { TranseptError } from "../../errors/transept-error.js";
import { BOOL, type DataType, listOf } from "../../workers/columns/types.js";
import { helperName } from "../../workers/formula/program.js";
import { itemsOf, type Value, Window } from "../../workers/formula/values.js";
import { constantValue } from "./programs.js";
import {
  allValid,
  type Emit,
  type Input,
  type Meaning,
  NEVER_NULL,
  orNull,
  placeholderOf,
  type Typed,
} from "./typed.js";

/** Writes an expression from those of its operands, which are names and so can be repeated. */
export type Source = (...values: string[]) => string;

/** A function of workers/formula/runtime.ts. */
export type Helper = (...args: never[]) => unknown;

export function calling(helper: Helper): Source {
  return (...values) => `${helperName(helper)}(${values.join(", ")})`;
}

export function constant(type: DataType, value: Value): Typed {
  return { kind: "constant", type, value, reads: [], isGuarded: false };
}

export function inputNode(type: DataType, input: Input): Typed {
  return { kind: "input", type, input, reads: [input], isGuarded: false };
}

function summary(parts: readonly Typed[], isGuarded = false): Pick<Typed, "reads" | "isGuarded"> {
  return {
    reads: [...new Set(parts.flatMap((part) => part.reads))],
    isGuarded: isGuarded || parts.some((part) => part.isGuarded),
  };
}

function folded(node: Typed & { readonly args: readonly Typed[] }): Typed {
  if (node.reads.length > 0 || node.args.some((arg) => arg.kind !== "constant")) return node;
  try {
    const value = constantValue(node);
    // A window cannot cross to a worker.
    return constant(node.type, value instanceof Window ? itemsOf(value) : value);
  } catch (caught) {
    // It fails again if a row reaches it.
    if (caught instanceof TranseptError) return node;
    throw caught;
  }
}

/** A call that sees its operands' nulls. */
export function custom(
  type: DataType,
  args: readonly Typed[],
  emit: Emit,
  { isGuarded = false, meaning }: { isGuarded?: boolean; meaning?: Meaning } = {},
): Typed {
  return folded({ kind: "call", type, args, emit, meaning, ...summary(args, isGuarded) });
}

/** Cheap and never failing, so it is computed even under a null, without a branch. Null in, null out. */
export function total(type: DataType, args: readonly Typed[], source: Source, meaning?: Meaning): Typed {
  const emit: Emit = (operands) => ({
    value: source(...operands.map(({ value }) => value)),
    valid: allValid(operands),
  });
  return custom(type, args, emit, { meaning });
}

/** Computed only where no operand is null. Null in, null out. */
export function guarded(type: DataType, args: readonly Typed[], source: Source, mayGiveNull = false): Typed {
  const emit: Emit = (operands, emitter) => {
    const valid = emitter.define(allValid(operands));
    const call = source(...operands.map(({ value }) => value));
    if (!mayGiveNull)
      return { value: valid === NEVER_NULL ? call : `${valid} ? ${call} : ${placeholderOf(type)}`, valid };
    const result = emitter.define(`${valid} ? ${call} : null`);
    return { value: `${result} ?? ${placeholderOf(type)}`, valid: `${result} !== null` };
  };
  return custom(type, args, emit, { isGuarded: true });
}

/** The same value, as another type that holds it alike. */
export function retyped(node: Typed, type: DataType): Typed {
  return total(type, [node], (value) => value, "widen");
}

/** The branches have one type. */
export function conditional(test: Typed, yes: Typed, no: Typed): Typed {
  if (test.kind === "constant") return test.value === true ? yes : no;
  return { kind: "conditional", type: yes.type, args: [test, yes, no], ...summary([test, yes, no]) };
}

export function logic(kind: "and" | "or", left: Typed, right: Typed): Typed {
  return folded({ kind, type: BOOL, args: [left, right], ...summary([left, right]) });
}

/** All of the parts, or any, in a tree as shallow as can be. */
export function joinedBy(kind: "and" | "or", parts: readonly Typed[]): Typed {
  if (parts.length <= 1) return parts[0] ?? constant(BOOL, kind === "and");
  const half = parts.length >> 1;
  return logic(kind, joinedBy(kind, parts.slice(0, half)), joinedBy(kind, parts.slice(half)));
}

export function itemType(type: DataType): DataType {
  return type.kind === "list" ? type.item.type : type;
}

/** Applies an operation to the items of the lists among the operands, position by position. */
export function eachItem(args: readonly Typed[], build: (...items: Typed[]) => Typed): Typed {
  const items = args.map(
    (arg): Typed =>
      arg.kind === "constant" && arg.type.kind !== "list"
        ? arg
        : { kind: "item", type: itemType(arg.type), reads: [], isGuarded: false },
  );
  const body = build(...items);
  return folded({ kind: "each", type: listOf(body.type), args, items, body, ...summary([...args, body], true) });
}

/** The items have that type. */
export function listNode(type: DataType, items: readonly Typed[]): Typed {
  if (items.every((item) => item.kind === "constant"))
    return constant(
      listOf(type),
      items.map((item) => item.value),
    );
  return custom(listOf(type), items, (operands) => ({
    value: `[${operands.map(orNull).join(", ")}]`,
    valid: NEVER_NULL,
  }));
}
