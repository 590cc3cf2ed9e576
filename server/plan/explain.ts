import { TranseptError } from "../../errors/transept-error.js";
import type { Plan, Step } from "../../proto/gen/transept/v1/plan_pb.js";
import { Rehearsal } from "../engine/rehearsal.js";
import { loadedParts } from "../engine/relation.js";
import { Evaluation } from "./evaluation.js";
import type { Environment } from "./step.js";
import { STEPS } from "./steps/registry.js";

/** Says what fetching a plan would read from Parquet, by running it with no rows from there. */
export async function explainPlan(plan: Plan | undefined, environment: Environment): Promise<string> {
  const { workspace, access, engine } = environment;
  const rehearsal = new Rehearsal(engine.pool, engine.signal);
  // Without its handle, a live step that starts here is not kept in place of the real one.
  const unheld = (step: Step): Step =>
    step.op.case === "held" || workspace.session?.held.get(step.handle) ? step : { ...step, handle: "" };
  const evaluation = new Evaluation({ workspace, access, engine: rehearsal });
  const remarks: string[] = [];
  try {
    const relation = await evaluation.run(plan && { ...plan, steps: plan.steps.map(unheld) });
    for await (const _ of loadedParts(relation, rehearsal));
  } catch (caught) {
    const { code, message } = TranseptError.from(caught);
    const dependsOnRows = plan?.steps.slice(0, -1).some(({ op }) => op.case !== undefined && STEPS[op.case].needsRows);
    if (code !== "INVALID_ARGUMENT" || !dependsOnRows || rehearsal.report().length === 0) throw caught;
    remarks.push(`The plan's later columns depend on its rows, so it could not be followed past this: ${message}`);
  } finally {
    evaluation.close();
  }
  return [...rehearsal.report(), ...remarks].join("\n") || "Reads no Parquet data.";
}
