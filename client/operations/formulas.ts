import { type Filter, filterMessages } from "../filters.js";
import { type FormulaOptions, scopeMessage } from "../scope.js";
import { type OneOrMany, toList } from "../values.js";
import { Aggregations } from "./aggregations.js";

export abstract class Formulas<Self> extends Aggregations<Self> {
  /** Adds or replaces columns. Each formula is `"Name = expression"`, and sees the columns of those before it. */
  update(formulas: OneOrMany<string>, options: FormulaOptions = {}): Self {
    return this.#compute("update", formulas, options);
  }

  /** As `update`, but on a static table a formula is computed, and can fail, only when its column is read. */
  updateView(formulas: OneOrMany<string>, options: FormulaOptions = {}): Self {
    return this.#compute("updateView", formulas, options);
  }

  /** The same as `updateView`. */
  lazyUpdate(formulas: OneOrMany<string>, options: FormulaOptions = {}): Self {
    return this.#compute("lazyUpdate", formulas, options);
  }

  /** As `updateView`, keeping only the columns that it names. */
  view(formulas: OneOrMany<string>, options: FormulaOptions = {}): Self {
    return this.#compute("view", formulas, options);
  }

  /** As `view`, with the result in memory. Without formulas it loads every column. */
  select(formulas: OneOrMany<string> = [], options: FormulaOptions = {}): Self {
    return this.#compute("select", formulas, options);
  }

  /** The rows that pass every filter. */
  where(filters: OneOrMany<string | Filter> = [], options: FormulaOptions = {}): Self {
    return this.#filter("where", filters, options);
  }

  /** The rows that pass at least one filter. */
  whereOneOf(filters: OneOrMany<string | Filter> = [], options: FormulaOptions = {}): Self {
    return this.#filter("whereOneOf", filters, options);
  }

  #compute(
    kind: "update" | "updateView" | "lazyUpdate" | "view" | "select",
    formulas: OneOrMany<string>,
    options: FormulaOptions,
  ): Self {
    return this.derive({ op: { case: kind, value: { formulas: toList(formulas) } }, scope: scopeMessage(options) });
  }

  #filter(kind: "where" | "whereOneOf", filters: OneOrMany<string | Filter>, options: FormulaOptions): Self {
    return this.derive({
      op: { case: kind, value: { filters: filterMessages(filters) } },
      scope: scopeMessage(options),
    });
  }
}
