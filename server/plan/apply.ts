import type { Context } from "../engine/context.js";
import { LiveTable } from "../engine/live/live-table.js";
import type { Operation } from "../engine/operation.js";
import { type Relation, toTable } from "../engine/relation.js";
import { Scan } from "../engine/scan.js";
import type { Table } from "../engine/table.js";
import { ClusterScan } from "./cluster/cluster-scan.js";
import { applyOnCluster } from "./cluster/split.js";

async function follow(operation: Operation, inputs: readonly Relation[], context: Context): Promise<LiveTable> {
  const parents: LiveTable[] = [];
  try {
    for (const input of inputs) {
      parents.push(
        input instanceof LiveTable ? input.retain() : await LiveTable.constant(await toTable(input, context), context),
      );
    }
    return await LiveTable.create(parents, context, () => operation.follow(parents, context));
  } finally {
    for (const parent of parents) parent.release();
  }
}

/** Runs an operation in the way that suits its inputs. The caller holds the result. */
export async function applyOperation(
  operation: Operation,
  inputs: readonly Relation[],
  context: Context,
): Promise<Relation> {
  if (inputs.some((input) => input instanceof LiveTable)) return follow(operation, inputs, context);
  const [first, ...rest] = inputs;
  const others = await Promise.all(rest.map((input) => toTable(input, context)));
  if (first instanceof ClusterScan) return applyOnCluster(operation, first, others, context);
  if (first instanceof Scan && operation.isRowWise) {
    const run = (part: Table, reader: Context): Promise<Table> => operation.run([part, ...others], reader, true);
    return first.through({ run, condition: operation.conditionOn?.(first.fields) }, context);
  }
  if (first instanceof Scan && operation.runOverScan !== undefined)
    return operation.runOverScan(first, others, context);
  return operation.run([await toTable(first, context), ...others], context);
}
