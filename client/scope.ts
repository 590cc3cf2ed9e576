import type { MessageInitShape } from "@bufbuild/protobuf";
import type { AnyFunction } from "../functions/declaration.js";
import type { ScopeSchema } from "../proto/gen/transept/v1/formulas_pb.js";
import { functionMessage } from "./functions/host.js";
import { type Scalar, toValue } from "./values.js";

export interface FormulaOptions {
  /** Values that query strings can name. An array is a vector, and can follow `in`. */
  readonly variables?: Readonly<Record<string, Scalar | readonly Scalar[]>>;
  /** Functions that query strings can call. They run in this process, once for each row. `udf` declares their types. */
  readonly functions?: Readonly<Record<string, AnyFunction>>;
}

/** @internal Fixes a step's variables, random numbers and time, so that it gives the same at each fetch. */
export function scopeMessage({ variables = {}, functions = {} }: FormulaOptions): MessageInitShape<typeof ScopeSchema> {
  return {
    variables: Object.entries(variables).map(([name, value]) => ({
      name,
      kind: Array.isArray(value)
        ? { case: "list", value: { items: value.map(toValue) } }
        : { case: "value", value: toValue(value as Scalar) },
    })),
    functions: Object.entries(functions).map(([name, call]) => functionMessage(name, call)),
    seed: Math.floor(Math.random() * 2 ** 32),
    now: BigInt(Date.now()) * 1_000_000n,
  };
}
