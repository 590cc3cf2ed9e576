import type { Step } from "../../proto/gen/transept/v1/plan_pb.js";
import type { Context } from "../engine/context.js";
import type { Match } from "../engine/joins/join-columns.js";
import type { Operation } from "../engine/operation.js";
import type { AnyRelation, Relation } from "../engine/relation.js";
import type { Callee } from "../formula/calls/callee.js";
import type { Access } from "../io/access.js";
import type { Workspace } from "../session/workspace.js";

/** What a plan runs against. */
export interface Environment {
  readonly engine: Context;
  readonly workspace: Workspace;
  readonly access: Access;
}

/** What it takes to compose operations. The request holds each result. */
export interface Planner {
  readonly engine: Context;
  /** Runs an operation in the way that suits its inputs: static, live or a part at a time. */
  apply(operation: Operation, inputs: readonly Relation[]): Promise<Relation>;
}

export interface StepContext extends Environment, Planner {
  readonly step: Step;
  /**
   * Empty, unless the step is lifted over a partitioned table. Then these hidden columns of the first input tell its
   * constituents apart: the step acts as though it ran on each alone, and its result keeps the columns. Another
   * input that has them is paired by them, and one that lacks them is shared by every constituent.
   */
  readonly within: readonly string[];
  /** Where the step is lifted, a table of the `within` columns with a row for each constituent, also an empty one. */
  readonly constituents?: () => Promise<Relation>;
  /** Changes how the step calls its client's functions. */
  readonly adaptCallee?: (callee: Callee) => Callee;
  /** Takes over a relation that the step holds, and releases it when the request ends. */
  own<Owned extends AnyRelation>(relation: Owned): Owned;
  /** Calls `start` once the request is done with the plan, so that a source ticks only when its followers exist. */
  afterwards(start: () => void): void;
}

/** One kind of step: how its message becomes calls on the engine. */
export interface StepDefinition<Op> {
  /** The least and the most inputs that it takes. */
  readonly inputs: readonly [least: number, most: number];
  /** Its columns depend on its inputs' rows, so describing it means running it. */
  readonly needsRows?: boolean;
  /** It is a join, and these are the columns that it matches by equality. */
  joinKeys?(op: Op, inputs: readonly Relation[]): readonly Match[];
  build(op: Op, inputs: readonly Relation[], context: StepContext): Promise<Relation>;
}

/** A step that takes and gives partitioned tables as they are. Any other is lifted over them, or sees them merged. */
export interface PartitionedStep<Op> extends Pick<StepDefinition<Op>, "inputs" | "needsRows"> {
  readonly takesPartitioned: true;
  build(op: Op, inputs: readonly AnyRelation[], context: StepContext): Promise<AnyRelation>;
}

export type AnyStep<Op> = StepDefinition<Op> | PartitionedStep<Op>;

type AnyOp = Exclude<Step["op"], { case: undefined }>;
export type StepKind = AnyOp["case"];
export type OpOf<Kind extends StepKind> = Extract<AnyOp, { case: Kind }>["value"];

/** Definitions for these kinds of step. */
export type StepDefinitions<Kinds extends StepKind> = {
  readonly [Kind in Kinds]: StepDefinition<OpOf<Kind>>;
};

export type PartitionedSteps<Kinds extends StepKind> = { readonly [Kind in Kinds]: PartitionedStep<OpOf<Kind>> };

export type AnySteps = { readonly [Kind in StepKind]: AnyStep<OpOf<Kind>> };
