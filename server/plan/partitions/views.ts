import { invalid } from "../../../errors/transept-error.js";
import { distinctKeys } from "../../engine/aggregates/aggregate.js";
import { LiveTable } from "../../engine/live/live-table.js";
import { constituentField, linkConstituents } from "../../engine/partitions/constituent-column.js";
import { ALONGSIDE, gatherConstituents, gatherFirstSeen, numberRows } from "../../engine/partitions/operations.js";
import { Partitioned } from "../../engine/partitions/partitioned.js";
import { type AnyRelation, type Relation, toTable } from "../../engine/relation.js";
import type { PartitionedRows } from "../../io/parquet/write/write.js";
import { ClusterScan } from "../cluster/cluster-scan.js";
import { gatherOnCluster } from "../cluster/constituents.js";
import type { Planner } from "../step.js";
import { identitiesOf, keepMatching, knownOuter, lookUp, outerOf, pairsOf, project, reshape } from "./rewrites.js";

/** Refuses what stands for many tables at once, where one is wanted. */
export function requireNoRole(relation: AnyRelation): void {
  const role = relation instanceof Partitioned ? relation.parts.role : undefined;
  if (role?.kind === "traced") {
    throw invalid(
      "A transform's function is traced once, not run for each constituent, so its tables have no rows to read. To " +
        "read each constituent, loop over constituent_tables (constituentTables() in TypeScript).",
    );
  }
  if (role !== undefined) throw invalid("A proxy has no rows of its own. Take its target, and merge that.");
}

export function requirePartitioned(relation: AnyRelation): Partitioned {
  requireNoRole(relation);
  if (relation instanceof Partitioned) return relation;
  throw invalid("This is an ordinary table, where a partitioned one is needed. Make one with partition_by.");
}

/** A partitioned table in a table's place means its merged rows. */
export async function asTable(relation: AnyRelation, planner: Planner): Promise<Relation> {
  return relation instanceof Partitioned ? merged(requirePartitioned(relation), planner) : relation;
}

async function gathered(table: Partitioned, planner: Planner): Promise<Relation> {
  const { rows, identity, arrangement } = table.parts;
  if (arrangement === "gathered") return rows;
  if (rows instanceof ClusterScan)
    return gatherOnCluster(rows, await toTable(await identitiesOf(table, planner), planner.engine), planner.engine);
  if (arrangement === "firstSeen" && !(rows instanceof LiveTable))
    return gatherFirstSeen(await toTable(rows, planner.engine), identity, planner.engine);
  return planner.apply(gatherConstituents(identity), [await identitiesOf(table, planner), rows]);
}

export async function merged(table: Partitioned, planner: Planner): Promise<Relation> {
  return reshape(await gathered(table, planner), { dropped: table.parts.identity }, planner);
}

/** The outer table as users see it, with the constituent column last. It keeps live constituents alive. */
export async function outerTable(table: Partitioned, planner: Planner): Promise<Relation> {
  const { rows, identity, constituentColumn } = table.parts;
  const field = constituentField(constituentColumn);
  const own = await outerOf(table, planner);
  const holding = rows instanceof LiveTable ? await planner.apply(ALONGSIDE, [own, rows]) : own;
  const numbered = await planner.apply(numberRows(field), [holding]);
  linkConstituents(field, table.with(await knownOuter(numbered, planner)));
  return reshape(numbered, { dropped: identity }, planner);
}

export async function keysOf(table: Partitioned, planner: Planner): Promise<Relation> {
  const { keyColumns, uniqueKeys } = table.parts;
  const keys = await project(await outerOf(table, planner), keyColumns, planner);
  return uniqueKeys ? keys : planner.apply(distinctKeys(keyColumns), [keys]);
}

/** The partitioned table as of one tick. */
export async function snapshotOf(table: Partitioned, planner: Planner): Promise<Partitioned> {
  const { engine, apply } = planner;
  const members = [await outerOf(table, planner), table.parts.rows];
  if (!members.some((member) => member instanceof LiveTable)) return table;
  const live = members.filter((member) => member instanceof LiveTable);
  const together = (await apply(ALONGSIDE, live)) as LiveTable;
  const [outer, rows] = await together.between(() => {
    together.throwIfFailed();
    const copy = async (member: Relation): Promise<Relation> =>
      member instanceof LiveTable ? member.copyRows(await member.orderedIds(engine), "current", engine) : member;
    return Promise.all(members.map(copy));
  });
  const { identity, role } = table.parts;
  return table.with({
    ...(await knownOuter(outer, planner)),
    rows: await keepMatching(rows, outer, identity, planner),
    arrangement: "any",
    changesPermitted: false,
    // Its constituents stay as they are, while those of a proxy that it came from go on changing.
    role:
      role?.kind === "proxy"
        ? { ...role, origin: {} }
        : role?.kind === "traced"
          ? { ...role, partner: undefined }
          : role,
  });
}

/** What to write under `key=value` directories. A partitioned table's keys are those of its outer table. */
export async function rowsToPartition(
  relation: AnyRelation,
  named: readonly string[],
  planner: Planner,
): Promise<PartitionedRows> {
  if (!(relation instanceof Partitioned)) return { relation, keys: named, within: [] };
  const table = await snapshotOf(requirePartitioned(relation), planner);
  const { rows, identity, keyColumns: keys, isIdentifiedByKeys } = table.parts;
  if (keys.length === 0 || named.length > 0)
    throw invalid(
      "A partitioned table is written by its own key columns, and needs some. To use others, merge it first.",
    );
  if (isIdentifiedByKeys) {
    const restored = { dropped: [...keys, ...identity], copies: pairsOf(keys, identity) };
    return { relation: await reshape(rows, restored, planner), keys, within: [] };
  }
  const outer = await project(await outerOf(table, planner), [...identity, ...keys], planner);
  const keyed = await lookUp(await reshape(rows, { dropped: keys }, planner), outer, identity, planner);
  return { relation: keyed, keys, within: identity };
}
