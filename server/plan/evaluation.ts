import type { Plan } from "../../proto/gen/transept/v1/plan_pb.js";
import { type AnyRelation, isLive, type Relation, release, retain, withoutRows } from "../engine/relation.js";
import { applyOperation } from "./apply.js";
import { type CheckedStep, checkPlan } from "./check.js";
import { refuseLiveOnCluster } from "./cluster/sources.js";
import { cameFromCluster } from "./cluster/steps.js";
import { callsClient } from "./functions.js";
import { buildOrdinary } from "./partitions/lift.js";
import { asTable } from "./partitions/views.js";
import type { Environment, Planner, StepContext } from "./step.js";

/** Ends an attempt to build a step without rows. */
const ROWS_NEEDED = Symbol("rows needed");

/** Runs plans for one request, and holds what they make until `close`. */
export class Evaluation {
  readonly planner: Planner;
  readonly #environment: Environment;
  readonly #results = new Map<CheckedStep, AnyRelation>();
  readonly #outlines = new Map<CheckedStep, AnyRelation>();
  readonly #owned: AnyRelation[] = [];
  readonly #starts: (() => void)[] = [];
  #isClosed = false;

  constructor(environment: Environment) {
    const { engine } = environment;
    this.#environment = environment;
    this.planner = {
      engine,
      apply: async (operation, inputs) => this.#own(await applyOperation(operation, inputs, engine)),
    };
  }

  /** The plan's result as a table. For a partitioned one, that is its merged rows. */
  async run(plan: Plan | undefined): Promise<Relation> {
    return asTable(await this.runAny(plan), this.planner);
  }

  runAny(plan: Plan | undefined): Promise<AnyRelation> {
    return this.#result(checkPlan(plan));
  }

  /** A relation with the plan's columns, and without its rows where that saves work. Live steps do start. */
  outline(plan: Plan | undefined): Promise<AnyRelation> {
    return this.#outline(checkPlan(plan));
  }

  close(): void {
    this.#isClosed = true;
    for (const relation of this.#owned.splice(0)) release(relation);
    for (const start of this.#starts.splice(0)) start();
  }

  #own<Owned extends AnyRelation>(relation: Owned): Owned {
    if (this.#isClosed) release(relation);
    else this.#owned.push(relation);
    return relation;
  }

  #held({ step }: CheckedStep): AnyRelation | undefined {
    const held = this.#environment.workspace.session?.held.get(step.handle);
    return held && this.#own(retain(held));
  }

  async #each(
    steps: readonly CheckedStep[],
    visit: (step: CheckedStep) => Promise<AnyRelation>,
  ): Promise<AnyRelation[]> {
    // Yielding first keeps the call stack shallow, however long the chain of steps.
    await undefined;
    const relations: AnyRelation[] = [];
    for (const step of steps) relations.push(await visit(step));
    return relations;
  }

  async #result(checked: CheckedStep): Promise<AnyRelation> {
    const known = this.#results.get(checked) ?? this.#held(checked);
    if (known !== undefined) return known;
    const inputs = await this.#each(checked.inputs, (input) => this.#result(input));
    const result = await this.#buildOnce(checked, inputs);
    this.#results.set(checked, result);
    return result;
  }

  async #outline(checked: CheckedStep): Promise<AnyRelation> {
    const known = this.#outlines.get(checked) ?? this.#held(checked);
    if (known !== undefined) return withoutRows(known);
    const inputs = await this.#each(checked.inputs, (input) => this.#outline(input));
    const mustRun =
      inputs.length === 0 || checked.definition.needsRows || callsClient(checked.step) || inputs.some(isLive);
    const outline = withoutRows(await (mustRun ? this.#result(checked) : this.#tryWithoutRows(checked, inputs)));
    this.#outlines.set(checked, outline);
    return outline;
  }

  async #tryWithoutRows(checked: CheckedStep, inputs: readonly AnyRelation[]): Promise<AnyRelation> {
    const apply: Planner["apply"] = (operation, operands) =>
      operation.needsRows ? Promise.reject(ROWS_NEEDED) : this.planner.apply(operation, operands);
    try {
      return await this.#build(checked, inputs, apply);
    } catch (caught) {
      if (caught !== ROWS_NEEDED) throw caught;
      return this.#result(checked);
    }
  }

  /** Builds a step. The session holds one that is live or calls its client, so that it starts only at its first use. */
  #buildOnce(checked: CheckedStep, inputs: readonly AnyRelation[]): Promise<AnyRelation> {
    const { session } = this.#environment.workspace;
    const { handle, op } = checked.step;
    // A name is looked up afresh each time, since it may have been dropped or replaced.
    if (session === undefined || handle === "" || op.case === "table") return this.#build(checked, inputs);
    return session.buildAlone(handle, async () => {
      // A step that starts only once must not start again because its session was replaced.
      if (callsClient(checked.step)) session.lost.refuseHandle(handle);
      const result = this.#held(checked) ?? (await this.#build(checked, inputs));
      if (isLive(result)) session.lost.refuseHandle(handle);
      if (isLive(result) || callsClient(checked.step) || cameFromCluster(inputs, result))
        session.held.put(handle, result);
      return result;
    });
  }

  async #build(
    { step, definition }: CheckedStep,
    inputs: readonly AnyRelation[],
    apply = this.planner.apply,
  ): Promise<AnyRelation> {
    const { engine, workspace, access } = this.#environment;
    const context: StepContext = {
      engine,
      workspace,
      access,
      step,
      within: [],
      apply,
      own: (relation) => this.#own(relation),
      afterwards: (start) => void (this.#isClosed ? start() : this.#starts.push(start)),
    };
    const result = await ("takesPartitioned" in definition
      ? definition.build(step.op.value, inputs, context)
      : buildOrdinary(definition, inputs, context));
    if (isLive(result)) refuseLiveOnCluster(workspace.session);
    return result;
  }
}
