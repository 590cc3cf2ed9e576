/** The calls that are the same for a table and a partitioned one. */
import type { Schema } from "apache-arrow";
import { type TableInfo, TableService } from "../proto/gen/transept/v1/tables_pb.js";
import { readArrowTable } from "./arrow.js";
import { functionsIn, PlanNode } from "./plan-node.js";
import type { CallOptions } from "./transport.js";

/** @internal */
export async function describeNode(node: PlanNode, options: CallOptions): Promise<TableInfo> {
  const { info } = await node.connection.call(
    TableService.method.describe,
    { plan: await node.plan(options) },
    options,
  );
  return info as TableInfo;
}

/** @internal */
export async function schemaOfNode(node: PlanNode, options: CallOptions): Promise<Schema> {
  return readArrowTable([(await describeNode(node, options)).schema]).schema;
}

/** @internal */
export async function snapshotNode(node: PlanNode, options: CallOptions): Promise<PlanNode> {
  const held = new PlanNode(node.connection, { op: { case: "held", value: {} } });
  const request = { plan: await node.plan(options), handle: held.handle };
  await node.connection.call(TableService.method.snapshot, request, options);
  return held;
}

/** @internal Gives the step that opens it by that name. */
export async function keepNode(
  node: PlanNode,
  name: string,
  publish: boolean,
  options: CallOptions,
): Promise<PlanNode> {
  const plan = await node.plan(options);
  await node.connection.call(TableService.method.save, { plan, name, publish }, options);
  node.connection.holdings.noteKept(name, { publish });
  if (!publish) node.connection.functions.keep(functionsIn(plan));
  return new PlanNode(node.connection, { op: { case: "table", value: { name } } });
}
