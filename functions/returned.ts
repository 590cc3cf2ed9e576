/** What a function returned for some rows, as a column of the type that its values have in JavaScript. */
import { listOfItem, RowFailure } from "./row-failure.js";

export const TYPED_ARRAYS = {
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
};
const MOST_DEPTH = 32;

export type NumberKind = keyof typeof TYPED_ARRAYS;
export type Numbers = InstanceType<(typeof TYPED_ARRAYS)[NumberKind]>;

/** `validity` has a byte for each row, 0 for null. A timestamp counts milliseconds. */
export type Returned = { readonly length: number; readonly validity: Uint8Array | null } & (
  | { readonly kind: "null" }
  | { readonly kind: NumberKind | "bool" | "timestamp"; readonly values: Numbers }
  | { readonly kind: "string"; readonly values: readonly (string | null)[] }
  | { readonly kind: "binary"; readonly values: readonly (Uint8Array | null)[] }
  | { readonly kind: "list"; readonly offsets: Int32Array; readonly items: Returned }
  | { readonly kind: "struct"; readonly fields: readonly (readonly [name: string, values: Returned])[] }
);

export function isNumberKind(name: string | undefined): name is NumberKind {
  return name !== undefined && Object.hasOwn(TYPED_ARRAYS, name);
}

function numberKindOf(values: unknown): NumberKind | undefined {
  return (Object.keys(TYPED_ARRAYS) as NumberKind[]).find((kind) => values instanceof TYPED_ARRAYS[kind]);
}

export function isSequence(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || numberKindOf(value) !== undefined;
}

/** What kind of value it is, in words for a message. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return "nothing";
  if (typeof value !== "object") return typeof value === "bigint" ? "a number" : `a ${typeof value}`;
  if (value instanceof Uint8Array) return "bytes";
  if (isSequence(value)) return "an array";
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid Date" : "a Date";
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype ? "an object" : `a ${prototype.constructor?.name}`;
}

/** The one kind of value that suits a declared type, if there is only one. */
function kindFor(type = ""): string | undefined {
  if (/^(u?int|float)\d/.test(type)) return "a number";
  if (type.startsWith("list<")) return "an array";
  return type === "string" ? "a string" : type === "bool" ? "a boolean" : undefined;
}

function isExactDouble(value: bigint): boolean {
  return Number.isFinite(Number(value)) && BigInt(Number(value)) === value;
}

function numbersOf(values: readonly (number | bigint | null)[]): { kind: NumberKind; values: Numbers } {
  const isWhole = (value: unknown): boolean => typeof value !== "number" || Number.isInteger(value);
  if (!values.some((value) => typeof value === "bigint") || !values.every(isWhole)) {
    const rounded = values.findIndex((value) => typeof value === "bigint" && !isExactDouble(value));
    if (rounded < 0) return { kind: "float64", values: Float64Array.from(values, Number) };
    throw new RowFailure(rounded, `It returned ${values[rounded]} among fractions, and a float64 would round it.`);
  }
  const longs = values.map((value) => BigInt(value ?? 0));
  const tooLarge = longs.findIndex((value) => BigInt.asIntN(64, value) !== value);
  if (tooLarge < 0) return { kind: "int64", values: BigInt64Array.from(longs) };
  if (longs.every((value) => BigInt.asUintN(64, value) === value))
    return { kind: "uint64", values: BigUint64Array.from(longs) };
  throw new RowFailure(tooLarge, `It returned ${longs[tooLarge]}, which does not fit in 64 bits.`);
}

function listsOf(lists: readonly (ArrayLike<unknown> | null)[], type: string | undefined, depth: number) {
  const offsets = new Int32Array(lists.length + 1);
  const items: unknown[] = [];
  for (const [row, list] of lists.entries()) {
    for (let at = 0; list !== null && at < list.length; at++) items.push(list[at]);
    offsets[row + 1] = items.length;
  }
  const collect = (): Returned => collectValues(items, /^list<(.*)>$/s.exec(type ?? "")?.[1], depth + 1);
  return { offsets, items: RowFailure.renumbering((item) => listOfItem(offsets, item), collect) };
}

function fieldsOf(objects: readonly (Record<string, unknown> | null)[], depth: number): [string, Returned][] {
  const names = new Set(objects.flatMap((object) => Object.keys(object ?? {})));
  return [...names].map((name) => {
    const values = objects.map((object) => (object !== null && Object.hasOwn(object, name) ? object[name] : null));
    return [name, collectValues(values, undefined, depth + 1)];
  });
}

/** `type` is the declared one, which says who is to blame where the values are of several kinds. */
export function collectValues(given: ArrayLike<unknown>, type: string | undefined, depth = 0): Returned {
  const { length } = given;
  const stored = numberKindOf(given);
  if (stored !== undefined) return { kind: stored, length, validity: null, values: given as Numbers };
  const values = Array.from(given, (value) => value ?? null) as never[];
  const first = values.findIndex((value) => value !== null);
  if (first < 0) return { kind: "null", length, validity: null };
  if (depth > MOST_DEPTH) throw new RowFailure(first, `It returned a value nested more than ${MOST_DEPTH} deep.`);
  const kind = kindFor(type) ?? kindOf(values[first]);
  const stray = values.findIndex((value) => value !== null && kindOf(value) !== kind);
  if (stray >= 0) {
    const rule = kindFor(type) ? `its type is ${type}` : `also ${kind}. Return one kind of value`;
    throw new RowFailure(stray, `It returned ${kindOf(values[stray])}, but ${rule}.`);
  }
  const validity = values.includes(null as never) ? Uint8Array.from(values, (value) => Number(value !== null)) : null;
  const common = { length, validity };
  switch (kind) {
    case "a number":
      return { ...common, ...numbersOf(values) };
    case "a boolean":
      return { ...common, kind: "bool", values: Uint8Array.from(values, Number) };
    case "a Date":
      return { ...common, kind: "timestamp", values: BigInt64Array.from(values, (date) => BigInt(Number(date))) };
    case "a string":
      return { ...common, kind: "string", values };
    case "bytes":
      return { ...common, kind: "binary", values };
    case "an array":
      return { ...common, kind: "list", ...listsOf(values, type, depth) };
    case "an object":
      return { ...common, kind: "struct", fields: fieldsOf(values, depth) };
    default:
      throw new RowFailure(first, `It returned ${kind}, which no column can hold.`);
  }
}
