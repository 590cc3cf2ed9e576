import type { MessageInitShape } from "@bufbuild/protobuf";
import type { ScopeSchema } from "../proto/gen/transept/v1/formulas_pb.js";
import { type Scalar, toValue } from "./values.js";

export interface FormulaOptions {
  /** Values that query strings can name. An array is a vector, and can follow `in`. */
  readonly variables?: Readonly<Record<string, Scalar | readonly Scalar[]>>;
}

/** @internal Fixes a step's variables, random numbers and time, so that it gives the same at each fetch. */
export function scopeMessage({ variables = {} }: FormulaOptions): MessageInitShape<typeof ScopeSchema> {
  return {
    variables: Object.entries(variables).map(([name, value]) => ({
      name,
      kind: Array.isArray(value)
        ? { case: "list", value: { items: value.map(toValue) } }
        : { case: "value", value: toValue(value as Scalar) },
    })),
    seed: Math.floor(Math.random() * 2 ** 32),
    now: BigInt(Date.now()) * 1_000_000n,
  };
}
