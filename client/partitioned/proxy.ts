import type { Derivable } from "../operations/derivable.js";
import { Retention } from "../operations/retention.js";
import type { PlanNode, StepInit } from "../plan-node.js";
import { snapshotNode } from "../table-calls.js";
import type { CallOptions } from "../transport.js";
import type { PartitionedTable } from "./partitioned-table.js";

/** Both apply where a method is given another proxy, and go on applying while the tables tick. */
export interface ProxyOptions {
  /** A key that only one of the two has is an error, rather than dropped. The default is true. */
  readonly requireMatchingKeys?: boolean;
  /** A join's key that is in several constituents of one side is an error. The default is true. */
  readonly sanityCheckJoins?: boolean;
}

/** A partitioned table with the methods of a table, each of which acts on every constituent. */
export class PartitionedTableProxy extends Retention<PartitionedTableProxy> {
  readonly requireMatchingKeys: boolean;
  readonly sanityCheckJoins: boolean;
  readonly #partitionedAt: (node: PlanNode) => PartitionedTable;
  #target: PartitionedTable | undefined;

  /** @internal */
  constructor(node: PlanNode, options: ProxyOptions, partitionedAt: (node: PlanNode) => PartitionedTable) {
    super(node);
    this.requireMatchingKeys = options.requireMatchingKeys ?? true;
    this.sanityCheckJoins = options.sanityCheckJoins ?? true;
    this.#partitionedAt = partitionedAt;
  }

  /** @internal */
  derive(step: StepInit, others: readonly Derivable<unknown>[] = []): PartitionedTableProxy {
    return new PartitionedTableProxy(this.node.followedBy(step, others), this, this.#partitionedAt);
  }

  /** The partitioned table that it stands for. */
  get target(): PartitionedTable {
    this.#target ??= this.#partitionedAt(this.node.followedBy({ op: { case: "proxyTarget", value: {} } }));
    return this.#target;
  }

  isRefreshing(options: CallOptions = {}): Promise<boolean> {
    return this.target.isRefreshing(options);
  }

  /** Every constituent as of one tick. */
  async snapshot(options: CallOptions = {}): Promise<PartitionedTableProxy> {
    return new PartitionedTableProxy(await snapshotNode(this.node, options), this, this.#partitionedAt);
  }

  /** Frees what the session holds for this step now, rather than when it is collected. */
  close(options: CallOptions = {}): Promise<void> {
    return this.node.close(options);
  }
}
