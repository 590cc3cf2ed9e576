/** Every built-in function, method and constant. docs/functions.md is generated from this list. */
import { invalid } from "../../../errors/transept-error.js";
import { typeName } from "../../../workers/columns/types.js";
import { eachItem } from "../nodes.js";
import type { Typed } from "../typed.js";
import type { Build, CallSite, Family } from "./builtin.js";
import { CONSTANTS } from "./constants.js";
import { LOGIC } from "./logic.js";
import { NUMBERS } from "./numbers.js";
import { PARSING } from "./parsing.js";
import { RANDOM } from "./random.js";
import { fitArguments, parseSignature, type Signature, spelling } from "./signature.js";
import { STRINGS } from "./strings.js";
import { TIME_ARITHMETIC } from "./time-arithmetic.js";
import { TIME_CONVERSIONS } from "./time-conversions.js";
import { TIME_FIELDS } from "./time-fields.js";
import { VECTORS } from "./vectors.js";

export const FAMILIES: readonly Family[] = [
  NUMBERS,
  LOGIC,
  RANDOM,
  VECTORS,
  STRINGS,
  PARSING,
  TIME_FIELDS,
  TIME_ARITHMETIC,
  TIME_CONVERSIONS,
  CONSTANTS,
];

type Form = "function" | "constant";
type Overloads = Map<string, { readonly signature: Signature; readonly build: Build }[]>;

let index: Record<Form, Overloads> | undefined;

function overloads(form: Form): Overloads {
  if (index !== undefined) return index[form];
  index = { function: new Map(), constant: new Map() };
  for (const [text, , build] of FAMILIES.flatMap((family) => family.builtins)) {
    const signature = parseSignature(text);
    const named = index[signature.parameters === undefined ? "constant" : "function"];
    for (const name of signature.names) named.set(name, [...(named.get(name) ?? []), { signature, build }]);
  }
  return index[form];
}

export function isBuiltin(name: string, form: Form): boolean {
  return overloads(form).has(name);
}

export function builtinNames(form: Form): string[] {
  return [...overloads(form).keys()];
}

/** Calls the first overload that fits. Where none takes a vector, a function applies to each of its items. */
export function applyBuiltin(name: string, form: Form, args: readonly Typed[], site: CallSite): Typed {
  const candidates = overloads(form).get(name) ?? [];
  const apply = (operands: readonly Typed[]): Typed => {
    for (const { signature, build } of candidates) {
      const fitted = fitArguments(signature, operands);
      if (fitted !== undefined) return build(fitted.args, fitted.result, site);
    }
    if (!name.startsWith(".") && operands.some(({ type }) => type.kind === "list"))
      return eachItem(operands, (...items) => apply(items));
    const given = args.map(({ type }) => typeName(type));
    const what = name === ".get" ? "An index" : name;
    const forms = candidates.map(({ signature }) => spelling(name, signature)).join(" or ");
    throw invalid(`${what} does not apply to (${given.slice(0, 12).join(", ")}). Write ${forms}.`);
  };
  return apply(args);
}
