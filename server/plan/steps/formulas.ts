import type { Filters, Formulas } from "../../../proto/gen/transept/v1/formulas_pb.js";
import { type FormulaOptions, formulaOperation } from "../../engine/formulas/columns.js";
import { whereOperation } from "../../engine/formulas/where.js";
import { filterOf, scopeOf } from "../scope.js";
import type { StepDefinition, StepDefinitions } from "../step.js";

function formulaStep(options: FormulaOptions): StepDefinition<Formulas> {
  return {
    inputs: [1, 1],
    build: async ({ formulas }, inputs, context) =>
      context.apply(formulaOperation(formulas, inputs[0].fields, await scopeOf(context), options), inputs),
  };
}

function filterStep(test: "and" | "or"): StepDefinition<Filters> {
  return {
    inputs: [1, 1],
    async build({ filters }, inputs, context) {
      const filter = await filterOf(test, filters, context.engine);
      return context.apply(whereOperation(filter, inputs[0].fields, await scopeOf(context)), inputs);
    },
  };
}

export const FORMULA_STEPS: StepDefinitions<
  "update" | "updateView" | "lazyUpdate" | "view" | "select" | "where" | "whereOneOf"
> = {
  update: formulaStep({ keeps: "all", computes: "fallible" }),
  updateView: formulaStep({ keeps: "all", computes: "nothing" }),
  lazyUpdate: formulaStep({ keeps: "all", computes: "nothing" }),
  view: formulaStep({ keeps: "named", computes: "nothing" }),
  select: formulaStep({ keeps: "named", computes: "everything" }),
  where: filterStep("and"),
  whereOneOf: filterStep("or"),
};
