import { type AnyRelation, type Relation, rowsOf, toTable } from "../../engine/relation.js";
import type { Planner, StepContext, StepDefinition } from "../step.js";
import { FORMULA_STEPS } from "../steps/formulas.js";
import { LearntTypes } from "./calls.js";
import { ClusterScan } from "./cluster-scan.js";
import { withWholeConstituents } from "./constituents.js";
import { linkOf, portable, stepLink } from "./links.js";
import { cannotSplit } from "./split.js";

/** A function without a declared type has that of its results for this many first rows. */
const SAMPLE_ROWS = 10_000;

/** Whether a step brought its result to the driver. The session holds that, since it took the whole cluster to make. */
export function cameFromCluster(inputs: readonly AnyRelation[], result: AnyRelation): boolean {
  const isOnCluster = (relation: AnyRelation): boolean => rowsOf(relation) instanceof ClusterScan;
  return inputs.some(isOnCluster) && !isOnCluster(result);
}

/** Builds an ordinary step. Where its rows are on a cluster, the step itself tells the nodes what to do. */
export function buildStep(
  definition: StepDefinition<unknown>,
  inputs: readonly Relation[],
  context: StepContext,
): Promise<Relation> {
  const { step, within, constituents, engine } = context;
  const { op } = step;
  const [first] = inputs;
  if (!(first instanceof ClusterScan)) return definition.build(op.value, inputs, context);
  const isDealt = first.dealing !== undefined;
  // No node keeps a table, so there is nothing for select to do that view does not.
  if (op.case === "select" && !isDealt) {
    const view = { ...step, op: { ...op, case: "view" } } as const;
    return buildStep(FORMULA_STEPS.view, inputs, { ...context, step: view });
  }
  if (op.case === "keyedTranspose" && within.length > 0 && isDealt && !op.value.sortColumns) {
    const reason = "its columns would come in an order that depends on the rows of all the constituents";
    throw cannotSplit("A transpose after a step on whole constituents", reason, "Give it sort_columns");
  }
  const learnt = new LearntTypes();
  const apply: Planner["apply"] = async (operation, operands) => {
    if (operands === inputs && linkOf(operation) === undefined) portable(operation, stepLink(step, within));
    const [rows, ...others] = operands;
    if (operation.needsRows && rows instanceof ClusterScan) {
      const sample = await rows.ends("first", SAMPLE_ROWS, engine);
      await operation.run([sample.slice(0, Math.min(sample.size, SAMPLE_ROWS))], engine);
      if (learnt.count > 0) throw learnt;
    }
    const needsWholeConstituents = !(operation.isRowWise || operation.picks || operation.grouping);
    if (constituents === undefined || !needsWholeConstituents || !(rows instanceof ClusterScan))
      return context.apply(operation, operands);
    const identities = await toTable(await constituents(), engine);
    return context.apply(operation, [withWholeConstituents(rows, identities), ...others]);
  };
  return definition.build(op.value, inputs, { ...context, apply, adaptCallee: learnt.watched }).catch((caught) => {
    if (caught !== learnt) throw caught;
    return buildStep(definition, inputs, { ...context, step: learnt.declaredIn(step) });
  });
}
