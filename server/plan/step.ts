import type { Step } from "../../proto/gen/transept/v1/plan_pb.js";
import type { Context } from "../engine/context.js";
import type { Operation } from "../engine/operation.js";
import type { Relation } from "../engine/relation.js";
import type { Access } from "../io/access.js";
import type { Workspace } from "../session/workspace.js";

/** What a plan runs against. */
export interface Environment {
  readonly engine: Context;
  readonly workspace: Workspace;
  readonly access: Access;
}

export interface StepContext extends Environment {
  readonly step: Step;
  /**
   * Empty, unless the step is lifted over a partitioned table. Then these hidden columns of the first input tell its
   * constituents apart: the step acts as though it ran on each alone, and its result keeps the columns. Another
   * input that has them is paired by them, and one that lacks them is shared by every constituent.
   */
  readonly within: readonly string[];
  /** Runs an operation in the way that suits its inputs: static, live or a part at a time. */
  apply(operation: Operation, inputs: readonly Relation[]): Promise<Relation>;
  /** Takes over a relation that the step holds, and releases it when the request ends. */
  own<Owned extends Relation>(relation: Owned): Owned;
  /** Calls `start` once the request is done with the plan, so that a source ticks only when its followers exist. */
  afterwards(start: () => void): void;
}

/** One kind of step: how its message becomes calls on the engine. */
export interface StepDefinition<Op> {
  /** The least and the most inputs that it takes. */
  readonly inputs: readonly [least: number, most: number];
  /** Its columns depend on its inputs' rows, so describing it means running it. */
  readonly needsRows?: boolean;
  build(op: Op, inputs: readonly Relation[], context: StepContext): Promise<Relation>;
}

type AnyOp = Exclude<Step["op"], { case: undefined }>;
export type StepKind = AnyOp["case"];

/** Definitions for these kinds of step. */
export type StepDefinitions<Kinds extends StepKind = StepKind> = {
  readonly [Kind in Kinds]: StepDefinition<Extract<AnyOp, { case: Kind }>["value"]>;
};
