import { invalid } from "../../../errors/transept-error.js";
import type { Slice, SlicePct, Sort } from "../../../proto/gen/transept/v1/rows_pb.js";
import type { RowWindow } from "../../../workers/kernels/row-window.js";
import { LiveTable } from "../../engine/live/live-table.js";
import type { Operation } from "../../engine/operation.js";
import type { Relation } from "../../engine/relation.js";
import { dropColumns, everyColumn, moveColumns, pickColumns, renameColumns } from "../../engine/rows/columns.js";
import { emptyTable } from "../../engine/rows/empty-table.js";
import { head, tail } from "../../engine/rows/head-tail.js";
import { merge, mergeScans } from "../../engine/rows/merge.js";
import { reverse } from "../../engine/rows/reverse.js";
import { slice } from "../../engine/rows/slice.js";
import { type SortKey, sort } from "../../engine/rows/sort.js";
import { ungroup } from "../../engine/rows/ungroup.js";
import { Scan } from "../../engine/scan.js";
import { ClusterScan } from "../cluster/cluster-scan.js";
import { mergeOnCluster } from "../cluster/sources.js";
import type { Planner, StepDefinition, StepDefinitions } from "../step.js";

function count(value: number, what: string): number {
  if (Number.isInteger(value) && value >= 0) return value;
  throw invalid(`${what} is ${value}. Give a whole number, 0 or more.`);
}

function share(value: number): number {
  if (value >= 0 && value <= 1) return value;
  throw invalid(`The share of the rows is ${value}. Give one from 0 to 1, such as 0.25 for a quarter.`);
}

function positionWindow({ start, stop }: Slice): RowWindow {
  if (!Number.isInteger(start) || !Number.isInteger(stop))
    throw invalid(`The slice is from ${start} to ${stop}. Give whole numbers, or slice by shares.`);
  if (start > stop && start < 0 === stop < 0)
    throw invalid(`The slice starts at ${start}, after it stops at ${stop}. Swap the two.`);
  return { by: "position", start, stop: start < 0 && stop === 0 ? Number.POSITIVE_INFINITY : stop };
}

function shareWindow({ startPct, endPct }: SlicePct): RowWindow {
  return { by: "share", start: share(startPct), stop: Math.max(startPct, share(endPct)) };
}

function sortKeys({ orderBy, order }: Sort): SortKey[] {
  if (order.length > 0 && order.length !== orderBy.length)
    throw invalid(`The sort has ${orderBy.length} columns and ${order.length} directions. Give one for each column.`);
  const unknown = order.find((direction) => direction !== "ASCENDING" && direction !== "DESCENDING");
  if (unknown !== undefined)
    throw invalid(`There is no sort direction ${JSON.stringify(unknown)}. Use "ASCENDING" or "DESCENDING".`);
  return orderBy.map((name, at) => ({ name, descending: order[at] === "DESCENDING" }));
}

export async function mergeRelations(inputs: readonly Relation[], { apply, engine }: Planner): Promise<Relation> {
  const unchanging = inputs.flatMap((input) => (input instanceof LiveTable ? [] : [input]));
  const spread = inputs.find((input) => input instanceof ClusterScan);
  if (spread !== undefined) return mergeOnCluster(unchanging, spread.cluster, engine);
  const staysOnDisk = unchanging.length === inputs.length && inputs.some((input) => input instanceof Scan);
  return staysOnDisk ? mergeScans(unchanging) : apply(merge(), inputs);
}

function unary<Op>(operationFor: (op: Op, within: readonly string[]) => Operation): StepDefinition<Op> {
  return { inputs: [1, 1], build: async (op, inputs, { apply, within }) => apply(operationFor(op, within), inputs) };
}

type ColumnStep = "dropColumns" | "renameColumns" | "moveColumns";
type WindowStep = "head" | "tail" | "headPct" | "tailPct" | "slice" | "slicePct";

export const ROW_STEPS: StepDefinitions<
  ColumnStep | WindowStep | "emptyTable" | "flatten" | "reverse" | "sort" | "merge" | "ungroup"
> = {
  emptyTable: { inputs: [0, 0], build: async ({ size }) => emptyTable(count(size, "The size of the empty table")) },
  dropColumns: unary(({ cols }, within) => dropColumns(cols, within)),
  renameColumns: unary(({ cols }, within) => renameColumns(cols, within)),
  moveColumns: unary(({ idx, cols }, within) =>
    moveColumns(
      idx === undefined ? Number.POSITIVE_INFINITY : count(Math.max(0, idx), "The position to move to"),
      cols,
      within,
    ),
  ),
  head: unary(({ numRows }, within) => head(count(numRows, "The number of rows for head"), within)),
  tail: unary(({ numRows }, within) => tail(count(numRows, "The number of rows for tail"), within)),
  headPct: unary(({ pct }, within) => slice({ by: "firstShare", share: share(pct) }, within)),
  tailPct: unary(({ pct }, within) => slice({ by: "lastShare", share: share(pct) }, within)),
  slice: unary((op, within) => slice(positionWindow(op), within)),
  slicePct: unary((op, within) => slice(shareWindow(op), within)),
  flatten: unary(() => ({ ...pickColumns(everyColumn), isRowWise: false })),
  reverse: unary(reverse),
  sort: unary((op) => sort(sortKeys(op))),
  merge: { inputs: [1, Number.POSITIVE_INFINITY], build: (_, inputs, context) => mergeRelations(inputs, context) },
  ungroup: unary(({ cols }) => ungroup(cols)),
};
