/** How a built-in is written down. */
import type { DataType } from "../../../workers/columns/types.js";
import type { Value } from "../../../workers/formula/values.js";
import { calling, constant, guarded, type Helper, type Source, total } from "../nodes.js";
import type { Typed } from "../typed.js";

/** What a built-in can read besides its arguments. */
export interface CallSite {
  /** A fresh random number for each row, from 0 up to 1. */
  draw(): Typed;
  clock(): Typed;
}

/** Takes the arguments as the parameters' types, and the result's type as the signature has it. */
export type Build = (args: readonly Typed[], result: DataType, site: CallSite) => Typed;

/**
 * A signature reads `name|alias(parameter: Type, optional?: Type, rest...: Type): Result`, with the types of
 * parameters.ts. A name that starts with a dot is a method of the first parameter, and a constant has no brackets.
 * Of several with one name, the first that fits is called.
 */
export type Builtin = readonly [signature: string, description: string, build: Build];

export interface Family {
  readonly title: string;
  /** What holds for all of its built-ins. */
  readonly note: string;
  readonly builtins: readonly Builtin[];
}

/** A cheap expression that cannot fail. Null in, null out. */
export function inline(source: Source): Build {
  return (args, result) => total(result, args, source);
}

/** An expression that is computed only where no argument is null. */
export function checked(source: Source): Build {
  return (args, result) => guarded(result, args, source);
}

/** A function of the runtime. Null in, null out. */
export function calls(helper: Helper): Build {
  return checked(calling(helper));
}

/** A function of the runtime that may also give null of itself. */
export function callsOrNull(helper: Helper): Build {
  return (args, result) => guarded(result, args, calling(helper), true);
}

export function always(value: Value): Build {
  return (_, result) => constant(result, value);
}
