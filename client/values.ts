import type { MessageInitShape } from "@bufbuild/protobuf";
import { invalid } from "../errors/transept-error.js";
import type { ValueSchema } from "../proto/gen/transept/v1/values_pb.js";

/** One value to pass to the server. A whole number has the type that it would have as a literal. */
export type Scalar = null | boolean | number | bigint | string | Date;

/** Wherever a list is taken, so is one item. */
export type OneOrMany<Item> = Item | readonly Item[];

/** @internal */
export function toList<Item>(items: OneOrMany<Item> | undefined): Item[] {
  if (items === undefined || items === null) return [];
  return Array.isArray(items) ? [...items] : [items as Item];
}

/** @internal */
export function toValue(scalar: Scalar): MessageInitShape<typeof ValueSchema> {
  if (scalar === null) return {};
  if (typeof scalar === "boolean") return { kind: { case: "bool", value: scalar } };
  if (typeof scalar === "string") return { kind: { case: "string", value: scalar } };
  if (typeof scalar === "bigint") return { kind: { case: "int64", value: requireInt64(scalar, scalar) } };
  if (scalar instanceof Date && !Number.isNaN(scalar.getTime())) {
    return { kind: { case: "timestamp", value: requireInt64(BigInt(scalar.getTime()) * 1_000_000n, scalar) } };
  }
  if (typeof scalar !== "number")
    throw invalid(`${String(scalar)} cannot be a value. Give a number, bigint, string, boolean, Date or null.`);
  if (Object.is(scalar | 0, scalar)) return { kind: { case: "int32", value: scalar } };
  const isWhole = Number.isSafeInteger(scalar) && scalar !== 0;
  return { kind: isWhole ? { case: "int64", value: BigInt(scalar) } : { case: "float64", value: scalar } };
}

function requireInt64(value: bigint, given: Scalar): bigint {
  if (BigInt.asIntN(64, value) !== value)
    throw invalid(`${String(given)} does not fit in 64 bits. Give a smaller value.`);
  return value;
}
