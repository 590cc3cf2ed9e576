import { pastLimit } from "../../errors/limits.js";
import { invalid } from "../../errors/transept-error.js";
import type { Plan, Step } from "../../proto/gen/transept/v1/plan_pb.js";
import type { AnyStep } from "./step.js";
import { STEPS } from "./steps/registry.js";

const MOST_STEPS = 10_000;
/** Reading a column can call down through every step that it stands on. */
const MOST_DEPTH = 2000;
const ADVICE = "Save a part of it under a name first";

export interface CheckedStep {
  readonly step: Step;
  readonly definition: AnyStep<unknown>;
  readonly inputs: readonly CheckedStep[];
}

function describeArity([least, most]: readonly [number, number]): string {
  if (least === most) return `${least}`;
  return Number.isFinite(most) ? `${least} to ${most}` : `at least ${least}`;
}

/** Checks a plan's shape, and gives its last step, from which the others that matter can be reached. */
export function checkPlan(plan: Plan | undefined): CheckedStep {
  if (plan === undefined || plan.steps.length === 0)
    throw invalid("The plan has no steps. Start it with a source, such as a table's name.");
  if (plan.steps.length > MOST_STEPS) throw pastLimit(MOST_STEPS, "steps in a plan", ADVICE);
  const checked: CheckedStep[] = [];
  const depths: number[] = [];
  for (const [position, step] of plan.steps.entries()) {
    if (step.op.case === undefined)
      throw invalid(
        `Step ${position} of the plan has no operation that this server knows. Check it against plan.proto.`,
      );
    const definition: AnyStep<unknown> = STEPS[step.op.case];
    const [least, most] = definition.inputs;
    const inputs = step.inputs.length === 0 && least === 1 && position > 0 ? [position - 1] : step.inputs;
    const label = `Step ${position} of the plan (${step.op.case})`;
    if (inputs.length < least || inputs.length > most)
      throw invalid(`${label} has ${inputs.length} inputs. Give it ${describeArity(definition.inputs)}.`);
    const stray = inputs.find((input) => input >= position);
    if (stray !== undefined)
      throw invalid(`${label} takes step ${stray} as an input. An input must be an earlier step.`);
    depths.push(inputs.reduce((most, input) => Math.max(most, depths[input]), 0) + 1);
    if (depths[position] > MOST_DEPTH) throw pastLimit(MOST_DEPTH, "steps in one chain of a plan", ADVICE);
    checked.push({ step, definition, inputs: inputs.map((input) => checked[input]) });
  }
  return checked[checked.length - 1];
}
