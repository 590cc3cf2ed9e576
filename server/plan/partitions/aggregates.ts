/** Where aggregations and partitioned tables meet. */
import { create } from "@bufbuild/protobuf";
import { invalid } from "../../../errors/transept-error.js";
import { type AggBy, type Aggregation, AggregationSchema } from "../../../proto/gen/transept/v1/aggregates_pb.js";
import { NO_ROW } from "../../../workers/columns/column.js";
import { sharedIds } from "../../../workers/columns/memory.js";
import { LiveTable } from "../../engine/live/live-table.js";
import { CONSTITUENT_COLUMN } from "../../engine/partitions/constituent-column.js";
import type { Partitioned } from "../../engine/partitions/partitioned.js";
import { type Relation, toTable } from "../../engine/relation.js";
import { moveColumns } from "../../engine/rows/columns.js";
import { merge } from "../../engine/rows/merge.js";
import { hasField, namesOf, requireDistinctNames } from "../../engine/schema.js";
import { Table } from "../../engine/table.js";
import type { StepContext, StepDefinition } from "../step.js";
import { nestingError, partitionByKeys, requireKeptRows } from "./by-keys.js";
import { joinOn, reshape } from "./rewrites.js";
import { outerTable } from "./views.js";

type BuildAggBy = StepDefinition<AggBy>["build"];

const PLACEHOLDER = "__CONSTITUENT_ROWS__";

export function isPartition({ kind }: Aggregation): boolean {
  return kind === "partition";
}

/** The aggregates make the outer table. One of them may be a partition, which names the constituent column. */
export async function partitionedAggBy(
  op: AggBy,
  inputs: readonly Relation[],
  context: StepContext,
  aggregate: BuildAggBy,
): Promise<Partitioned> {
  const [source] = inputs;
  requireKeptRows(source);
  const [partition, ...more] = op.aggs.filter(isPartition);
  if (more.length > 0) throw invalid("One aggregation can have only one partition. Leave out the others.");
  if (partition !== undefined && (partition.cols.length !== 1 || partition.cols[0] === ""))
    throw invalid("A partition makes one column. Give it one name.");
  const others = op.aggs.filter((each) => !isPartition(each));
  const aggs = others.length > 0 ? others : [create(AggregationSchema, { kind: "count", cols: [PLACEHOLDER] })];
  const outer = await reshape(await aggregate({ ...op, aggs }, inputs, context), { dropped: [PLACEHOLDER] }, context);
  const constituentColumn = partition?.cols[0] ?? CONSTITUENT_COLUMN;
  requireDistinctNames([...namesOf(outer.fields), constituentColumn]);
  const arrangement = inputs.length === 1 ? "firstSeen" : "any";
  const dropKeys = partition?.includeByColumns === false;
  return partitionByKeys(source, { by: op.by, dropKeys, constituentColumn, outer, arrangement }, context);
}

/** An aggregation that has a partition among its aggregates: an outer table, with that column in its place. */
export async function aggByWithPartition(
  op: AggBy,
  inputs: readonly Relation[],
  context: StepContext,
  aggregate: BuildAggBy,
): Promise<Relation> {
  if (context.within.length > 0) throw nestingError();
  const table = await partitionedAggBy(op, inputs, context, aggregate);
  const earlier = op.aggs.slice(0, op.aggs.findIndex(isPartition));
  const position = earlier.reduce((sum, { cols }) => sum + Math.max(1, cols.length), op.by.length);
  return context.apply(moveColumns(position, [table.parts.constituentColumn]), [await outerTable(table, context)]);
}

/** The groups that an aggregation starts with, and a live table of those that it must add later. */
interface Seeds {
  readonly initialGroups: Table | undefined;
  readonly newcomers: readonly LiveTable[];
}

/**
 * Reads a step's initial groups once and, where it is lifted, gives them to each constituent. `keepsOneGroup` says
 * that the step has no keys and preserves its empty group, which each constituent then needs too.
 */
export async function seedsFor(
  given: Relation | undefined,
  keepsOneGroup: boolean,
  context: StepContext,
): Promise<Seeds> {
  const { engine, apply, within, constituents } = context;
  const groups = given && (await toTable(given, engine));
  const isShared = groups === undefined ? keepsOneGroup : !within.some((name) => hasField(groups.fields, name));
  if (constituents === undefined || !isShared) return { initialGroups: groups, newcomers: [] };
  const forEach = async (some: Relation): Promise<Relation> => (groups ? joinOn(some, groups, [], context) : some);
  const seeds = await forEach(await constituents());
  if (!(seeds instanceof LiveTable)) return { initialGroups: await toTable(seeds, engine), newcomers: [] };
  // A transpose takes its columns from its first groups, perhaps before any constituent has come. So these go to one
  // that need never exist, whose identity is null.
  const identity = seeds.fields.slice(0, within.length);
  const initialGroups = (await forEach(Table.empty(identity).take(sharedIds([NO_ROW])))) as Table;
  return { initialGroups, newcomers: [(await apply(merge(), [initialGroups, seeds])) as LiveTable] };
}
