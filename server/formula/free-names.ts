import { isBuiltin } from "./builtins/registry.js";
import { parseFilter, parseFormula } from "./parser.js";
import { partsOf, type Syntax } from "./syntax.js";

export interface FreeNames {
  /** What may be columns or variables, in order of first use. `X_` gives both `X_` and `X`. */
  readonly names: readonly string[];
  /** The functions that it calls, and that are not built in. */
  readonly functions: readonly string[];
}

/** What a query string refers to, as far as can be told without a table. */
export function freeNames(text: string, form: "formula" | "filter"): FreeNames {
  const [names, functions] = [new Set<string>(), new Set<string>()];
  const visit = (syntax: Syntax): void => {
    if (syntax.kind === "name") names.add(syntax.name).add(syntax.name.replace(/(?<=.)_$/s, ""));
    if (syntax.kind === "call" && !isBuiltin(syntax.name, "function")) functions.add(syntax.name);
    for (const part of partsOf(syntax)) visit(part);
  };
  visit(form === "formula" ? parseFormula(text).syntax : parseFilter(text));
  return { names: [...names], functions: [...functions] };
}
