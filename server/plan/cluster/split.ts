/** What becomes of an operation whose first input is on a cluster. */
import { TranseptError } from "../../../errors/transept-error.js";
import type { Context } from "../../engine/context.js";
import type { Operation } from "../../engine/operation.js";
import { Table } from "../../engine/table.js";
import type { ClusterScan } from "./cluster-scan.js";
import { aggregateOnCluster } from "./groups.js";
import type { Link } from "./job.js";
import { linkOf, pickOnCluster } from "./links.js";

export function cannotSplit(what: string, reason: string, wayOut: string): TranseptError {
  return new TranseptError("FAILED_PRECONDITION", `${what} cannot be split across a cluster: ${reason}. ${wayOut}.`);
}

function refusal({ isRandom }: Operation, link: Link | undefined): TranseptError {
  const step = link?.kind.case === "step" ? link.kind.value.op?.case : undefined;
  const bringBack = "or take a snapshot, which brings a small table to the driver";
  if (isRandom)
    return cannotSplit("A random number", "each follows from its row's position", `Aggregate first, ${bringBack}`);
  const wayOut = `Aggregate first, do it for each constituent of a partitioned table, ${bringBack}`;
  if (step === "sort") return cannotSplit("A global sort", "it needs all the rows in one place", wayOut);
  if (link === undefined || step === "reverse")
    return cannotSplit(step ? "Reversing a table" : "This step", "it needs all the rows in one place", wayOut);
  return cannotSplit("A query string that reads i, ii, k or other rows", "no node has the whole table", wayOut);
}

/** Whether rows that agree in these columns are in one share. */
export function keepsTogether({ dealing }: ClusterScan, columns: readonly string[]): boolean {
  return dealing?.keys.every((key) => columns.includes(key)) ?? false;
}

export async function applyOnCluster(
  operation: Operation,
  scan: ClusterScan,
  others: readonly Table[],
  context: Context,
): Promise<ClusterScan | Table> {
  if (operation.grouping !== undefined) return aggregateOnCluster(scan, operation.grouping, context);
  if (operation.runOverScan !== undefined) return operation.runOverScan(scan, others, context);
  const run = (part: Table, reader: Context): Promise<Table> => operation.run([part, ...others], reader);
  if (operation.picks !== undefined) {
    // It may have something to check in its other inputs.
    await run(Table.empty(scan.fields), context);
    return pickOnCluster(scan, operation.picks(scan.fields), context);
  }
  const link = linkOf(operation);
  const hasWholeGroups = keepsTogether(scan, link?.within ?? []);
  if (link === undefined || operation.isRandom || !(operation.isRowWise || hasWholeGroups))
    throw refusal(operation, link);
  const condition = operation.conditionOn?.(scan.fields);
  // Only a filter, or a step that keeps constituents apart, is sure to leave the keys as they are.
  const dealing = hasWholeGroups || condition !== undefined ? scan.dealing : undefined;
  return scan.followedBy({ ...link, tables: others }, { run, condition }, dealing, context);
}
