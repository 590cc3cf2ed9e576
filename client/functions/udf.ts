import type { AnyFunction, Declaration } from "../../functions/declaration.js";
import type { TypeName } from "../definition.js";

export type FunctionDeclaration = Declaration<TypeName>;

/** A function for query strings, with its types and settings declared. It is the same in a client and in a module. */
export function udf<Call extends AnyFunction>(
  declaration: FunctionDeclaration,
  call: Call,
): Call & FunctionDeclaration {
  return Object.assign(call.bind(undefined) as Call, declaration);
}
