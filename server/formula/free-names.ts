import { isBuiltin } from "./builtins/registry.js";
import { type Use, useOf } from "./calls/uses.js";
import { parseFilter, parseFormula } from "./parser.js";
import { partsOf, type Syntax } from "./syntax.js";

export interface FreeNames {
  /** What may be columns or variables, in order of first use. `X_` gives both `X_` and `X`. */
  readonly names: readonly string[];
  /** What a user's function could stand for, and no built-in does. */
  readonly uses: readonly Use[];
  /** Each occurrence of a name, with the use of which it is a whole argument if there is one. */
  readonly mentions: readonly { readonly name: string; readonly passedTo?: string }[];
}

/** What a query string refers to, as far as can be told without a table. */
export function freeNames(text: string, form: "formula" | "filter"): FreeNames {
  const names = new Set<string>();
  const uses: Use[] = [];
  const mentions: FreeNames["mentions"][number][] = [];
  const visit = (syntax: Syntax, passedTo?: string): void => {
    const use = useOf(syntax);
    const name = syntax.kind === "name" ? syntax.name : syntax.kind === "call" ? undefined : use?.root;
    if (name !== undefined) names.add(name).add(name.replace(/(?<=.)_$/s, ""));
    if (name !== undefined) mentions.push(syntax.kind === "name" ? { name, passedTo } : { name });
    const isUsers = use !== undefined && !isBuiltin(use.name, use.isCall ? "function" : "constant");
    if (isUsers) uses.push(use);
    for (const part of use?.args ?? partsOf(syntax)) visit(part, isUsers ? use.name : undefined);
  };
  visit(form === "formula" ? parseFormula(text).syntax : parseFilter(text));
  return { names: [...names], uses, mentions };
}
