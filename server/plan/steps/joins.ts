import { suggest } from "../../../errors/suggest.js";
import { invalid } from "../../../errors/transept-error.js";
import type { JoinColumns } from "../../../proto/gen/transept/v1/joins_pb.js";
import type { MatchRule } from "../../../workers/kernels/joins/match-rule.js";
import { type JoinRequest, parseMatches } from "../../engine/joins/join-columns.js";
import { asOfJoin, NATURAL_RULES, naturalJoin } from "../../engine/joins/lookup-join.js";
import { pairJoin } from "../../engine/joins/pair-join.js";
import { whereIn } from "../../engine/joins/where-in.js";
import type { Operation } from "../../engine/operation.js";
import type { StepDefinition, StepDefinitions } from "../step.js";

function binary<Op>(
  on: (op: NoInfer<Op>) => readonly string[] | undefined,
  operationFor: (op: Op, within: readonly string[]) => Operation,
  { hasStamp = false } = {},
): StepDefinition<Op> {
  return {
    inputs: [2, 2],
    joinKeys: (op, [left, right]) =>
      parseMatches(on(op) ?? [], left.fields, right.fields).slice(0, hasStamp ? -1 : undefined),
    build: async (op, inputs, { apply, within }) => apply(operationFor(op, within), inputs),
  };
}

const onOf = ({ columns }: { readonly columns?: JoinColumns }) => columns?.on;

function requestOf(columns: JoinColumns | undefined, within: readonly string[]): JoinRequest {
  return { on: columns?.on ?? [], joins: columns?.joins ?? [], within };
}

function naturalRule(type: string): MatchRule {
  if (type === "") return NATURAL_RULES.ERROR_ON_DUPLICATE;
  if (Object.hasOwn(NATURAL_RULES, type)) return NATURAL_RULES[type as keyof typeof NATURAL_RULES];
  throw invalid(`There is no natural join type ${JSON.stringify(type)}. ${suggest(type, Object.keys(NATURAL_RULES))}`);
}

export const JOIN_STEPS: StepDefinitions<"join" | "naturalJoin" | "asOfJoin" | "whereIn"> = {
  join: binary(onOf, ({ columns, outer }, within) => pairJoin(requestOf(columns, within), outer)),
  naturalJoin: binary(onOf, ({ columns, type }, within) => naturalJoin(requestOf(columns, within), naturalRule(type))),
  asOfJoin: binary(onOf, ({ columns, reverse }, within) => asOfJoin(requestOf(columns, within), reverse), {
    hasStamp: true,
  }),
  whereIn: binary(
    ({ cols }) => cols,
    ({ cols, negated }, within) => {
      if (cols.every((entry) => entry === "")) throw invalid("The filter names no columns. Name those to match on.");
      return whereIn({ on: cols, within }, negated);
    },
  ),
};
