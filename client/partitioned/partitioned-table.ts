import type { Field, Schema } from "apache-arrow";
import { invalid } from "../../errors/transept-error.js";
import { PartitionedService } from "../../proto/gen/transept/v1/partitioned_service_pb.js";
import type { PartitioningInfo } from "../../proto/gen/transept/v1/tables_pb.js";
import { definitionMessage, type TableDefinition } from "../definition.js";
import type { SubscribeOptions, Subscription } from "../live/subscription.js";
import { Derivable } from "../operations/derivable.js";
import { Rows, type SortOptions } from "../operations/rows.js";
import { type WritePartitionedOptions, writePartitioned } from "../parquet-write.js";
import { PlanNode, type StepInit } from "../plan-node.js";
import type { Table } from "../table.js";
import { describeNode, keepNode, schemaOfNode, snapshotNode } from "../table-calls.js";
import type { CallOptions } from "../transport.js";
import { type OneOrMany, type Scalar, toList, toValue } from "../values.js";
import { PartitionedTableProxy, type ProxyOptions } from "./proxy.js";

export interface PartitionOptions {
  /** Leaves the key columns out of the constituents. */
  readonly dropKeys?: boolean;
}

export interface TransformOptions {
  /** The live tables that the function uses, where the partitioned table itself is static. */
  readonly dependencies?: OneOrMany<Table | PartitionedTable>;
}

/** Give all of these, or none. */
export interface FromPartitionedTableOptions {
  readonly keyCols?: OneOrMany<string>;
  readonly uniqueKeys?: boolean;
  readonly constituentColumn?: string;
  readonly constituentTableColumns?: TableDefinition;
  readonly constituentChangesPermitted?: boolean;
}

/** Lets the outer table be filtered and sorted with a table's own methods. */
class OuterRows extends Rows<PlanNode> {
  derive(step: StepInit): PlanNode {
    return this.node.followedBy({ op: { case: "arrangeConstituents", value: {} } }).followedBy(step);
  }
}

/** Tables with the same columns, its constituents, and an outer table that has a row for each. */
export class PartitionedTable {
  /** @internal */
  readonly node: PlanNode;
  readonly #tableAt: (node: PlanNode) => Table;
  #outer: Table | undefined;

  /** @internal */
  constructor(node: PlanNode, tableAt: (node: PlanNode) => Table) {
    this.node = node;
    this.#tableAt = tableAt;
  }

  /** These tables as constituents, without keys. */
  static fromConstituentTables(
    tables: OneOrMany<Table>,
    { constituentTableColumns }: Pick<FromPartitionedTableOptions, "constituentTableColumns"> = {},
  ): PartitionedTable {
    const [first, ...rest] = toList(tables);
    if (first === undefined) throw invalid("There are no constituent tables. Give at least one.");
    const value = { constituentTableColumns: definitionMessage(constituentTableColumns) };
    return first.derivePartitioned({ op: { case: "fromConstituentTables", value } }, rest);
  }

  /** A constituent for each row of a table that has a column of them, such as an outer table. */
  static fromPartitionedTable(table: Table, options: FromPartitionedTableOptions = {}): PartitionedTable {
    const { keyCols, constituentTableColumns, ...others } = options;
    const value = {
      ...others,
      keyCols: keyCols === undefined ? undefined : { names: toList(keyCols) },
      constituentTableColumns: definitionMessage(constituentTableColumns),
    };
    return table.derivePartitioned({ op: { case: "fromPartitionedTable", value } });
  }

  /** The outer table: the keys, any aggregates, and a number that stands for each constituent. */
  get table(): Table {
    this.#outer ??= this.#deriveTable({ op: { case: "outerTable", value: {} } });
    return this.#outer;
  }

  /** The distinct keys, in the order of the outer table. */
  keys(): Table {
    return this.#deriveTable({ op: { case: "partitionKeys", value: {} } });
  }

  /** The constituents end to end, in the order of the outer table. */
  merge(): Table {
    return this.#deriveTable({ op: { case: "mergeConstituents", value: {} } });
  }

  /** The constituents whose rows of the outer table pass every filter. */
  filter(...filtersAndOptions: Parameters<Table["where"]>): PartitionedTable {
    return this.#at(new OuterRows(this.node).where(...filtersAndOptions));
  }

  /** The constituents in the order of some columns of the outer table. */
  sort(orderBy: OneOrMany<string>, options: SortOptions = {}): PartitionedTable {
    return this.#at(new OuterRows(this.node).sort(orderBy, options));
  }

  /** The constituent with a value for each key column, or null. A live one goes on ticking, also while it is empty. */
  async getConstituent(keyValues: OneOrMany<Scalar>, options: CallOptions = {}): Promise<Table | null> {
    const value = { keyValues: (keyValues === null ? [null] : toList(keyValues)).map(toValue) };
    const request = { ...value, plan: await this.node.plan(options) };
    const { found } = await this.node.connection.call(PartitionedService.method.hasConstituent, request, options);
    return found ? this.#deriveTable({ op: { case: "constituent", value } }) : null;
  }

  /** As `getConstituent`, with the values also taken one by one. */
  constituentFor(...args: OneOrMany<Scalar>[] | [...OneOrMany<Scalar>[], CallOptions]): Promise<Table | null> {
    const last = args.at(-1);
    const hasOptions = typeof last === "object" && last !== null && Object.getPrototypeOf(last) === Object.prototype;
    const keyValues = (hasOptions ? args.slice(0, -1) : args).flat() as Scalar[];
    return this.getConstituent(keyValues, hasOptions ? (last as CallOptions) : {});
  }

  /** The constituents that there are now, in the order of the outer table. */
  async constituentTables(options: CallOptions = {}): Promise<Table[]> {
    const { connection } = this.node;
    const held = new PlanNode(connection, { op: { case: "held", value: {} } });
    const request = { plan: await this.node.plan(options), handle: held.handle };
    const { count } = await connection.call(PartitionedService.method.holdConstituents, request, options);
    return Array.from({ length: count }, (_, position) =>
      this.#tableAt(held.followedBy({ op: { case: "constituent", value: { position } } })),
    );
  }

  /** Applies a function to every constituent, also to later ones. It is called once, and must only build a plan. */
  transform(func: (table: Table) => Table, options: TransformOptions = {}): PartitionedTable {
    const parameter = this.node.followedBy({ op: { case: "transformParameter", value: {} } });
    return this.#transformed(func(this.#tableAt(parameter)), parameter, options);
  }

  /** As `transform`, over the pairs of constituents that have the same keys. Those without a partner are dropped. */
  partitionedTransform(
    other: PartitionedTable,
    func: (table: Table, other: Table) => Table,
    options: TransformOptions = {},
  ): PartitionedTable {
    const parameter = this.node.followedBy({ op: { case: "transformParameter", value: {} } }, [other]);
    const partner = parameter.followedBy({ op: { case: "transformPartner", value: {} } });
    return this.#transformed(func(this.#tableAt(parameter), this.#tableAt(partner)), parameter, options);
  }

  proxy(options: ProxyOptions = {}): PartitionedTableProxy {
    const { requireMatchingKeys, sanityCheckJoins } = options;
    const node = this.node.followedBy({ op: { case: "proxy", value: { requireMatchingKeys, sanityCheckJoins } } });
    return new PartitionedTableProxy(node, options, (target) => this.#at(target));
  }

  async keyColumns(options: CallOptions = {}): Promise<string[]> {
    return (await this.#partitioning(options)).keyColumns;
  }

  async uniqueKeys(options: CallOptions = {}): Promise<boolean> {
    return (await this.#partitioning(options)).uniqueKeys;
  }

  async constituentColumn(options: CallOptions = {}): Promise<string> {
    return (await this.#partitioning(options)).constituentColumn;
  }

  /** Whether constituents may come and go. */
  async constituentChangesPermitted(options: CallOptions = {}): Promise<boolean> {
    return (await this.#partitioning(options)).constituentChangesPermitted;
  }

  constituentTableDefinition(options: CallOptions = {}): Promise<Schema> {
    return schemaOfNode(this.node, options);
  }

  async constituentTableColumns(options: CallOptions = {}): Promise<Field[]> {
    return (await this.constituentTableDefinition(options)).fields;
  }

  async isRefreshing(options: CallOptions = {}): Promise<boolean> {
    return (await describeNode(this.node, options)).live;
  }

  /** Follows the outer table, as constituents come and go. For their rows, subscribe to one or to their merge. */
  subscribe(options: SubscribeOptions = {}): Subscription {
    return this.table.subscribe(options);
  }

  /** The constituents and their rows as of one tick. */
  async snapshot(options: CallOptions = {}): Promise<PartitionedTable> {
    return this.#at(await snapshotNode(this.node, options));
  }

  /** Writes each constituent as Parquet under the `key=value` directories of its keys, all or none. */
  writePartitioned(destinationDir: string, options: Omit<WritePartitionedOptions, "partitionBy"> = {}): Promise<void> {
    return writePartitioned(this.node, destinationDir, options);
  }

  /** Computes it, and keeps it under a name that only this session sees. */
  async save(name: string, options: CallOptions = {}): Promise<PartitionedTable> {
    return this.#at(await keepNode(this.node, name, false, options));
  }

  /** Computes it, and keeps it under a name that every client sees, until it is dropped. */
  async publish(name: string, options: CallOptions = {}): Promise<PartitionedTable> {
    return this.#at(await keepNode(this.node, name, true, options));
  }

  /** Frees what the session holds for it now, rather than when it is collected. */
  close(options: CallOptions = {}): Promise<void> {
    return this.node.close(options);
  }

  #at(node: PlanNode): PartitionedTable {
    return new PartitionedTable(node, this.#tableAt);
  }

  #deriveTable(step: StepInit): Table {
    return this.#tableAt(this.node.followedBy(step));
  }

  async #partitioning(options: CallOptions): Promise<PartitioningInfo> {
    const { partitioning } = await describeNode(this.node, options);
    if (partitioning !== undefined) return partitioning;
    throw invalid("This is an ordinary table, not a partitioned one. Open it with table().");
  }

  #transformed(result: unknown, parameter: PlanNode, { dependencies }: TransformOptions): PartitionedTable {
    if (result instanceof Derivable) {
      const step: StepInit = { op: { case: "transformResult", value: {} } };
      return this.#at(result.node.followedBy(step, [{ node: parameter }, ...toList(dependencies)]));
    }
    if (!(result instanceof Promise))
      throw invalid(`A transform's function must return a table, not ${String(result)}.`);
    // Whatever it is waiting for is about to be refused for the same reason.
    result.catch(() => undefined);
    throw invalid(
      "A transform's function is traced once, not run for each constituent, so it cannot wait for data. To read each " +
        "constituent, loop over constituentTables() (constituent_tables in Python).",
    );
  }
}
