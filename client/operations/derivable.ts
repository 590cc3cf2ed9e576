import type { PlanNode, StepInit } from "../plan-node.js";

/**
 * The root of the methods that make a table from a table. Each file beside this one adds one family of them, and
 * `Self` is what they return, so that a table and a partitioned table's proxy share them all.
 */
export abstract class Derivable<Self> {
  /** @internal */
  readonly node: PlanNode;

  /** @internal */
  constructor(node: PlanNode) {
    this.node = node;
  }

  /** @internal The result of one more step, whose inputs are this table and then the others. */
  abstract derive(step: StepInit, others?: readonly Derivable<unknown>[]): Self;
}
