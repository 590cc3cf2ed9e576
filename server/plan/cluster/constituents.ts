/**
 * Partitioned tables on a cluster. A step that needs whole constituents has them dealt to the nodes in runs, in the
 * order of the outer table. The shares of the result are then in order too, and later steps need not know of it.
 */
import { INT32 } from "../../../workers/columns/types.js";
import { numberRunsKernel } from "../../../workers/kernels/grouping/deal-rows.js";
import type { Context } from "../../engine/context.js";
import { NATURAL_RULES, naturalJoin } from "../../engine/joins/lookup-join.js";
import { gatherConstituents } from "../../engine/partitions/operations.js";
import { Table } from "../../engine/table.js";
import { branchOf, ClusterScan } from "./cluster-scan.js";
import { groupsOf } from "./groups.js";
import { type Job, type Link, linked, type Share } from "./job.js";
import { stepLink } from "./links.js";
import { evenShareSize } from "./share-sizes.js";

const SIZE = "__GROUP_SIZE__";
const RUN = { name: "__GROUP_RUN__", type: INT32 };

/** Shares in which rows with equal keys are together. `order` is a table of the keys, by default as first seen. */
export async function dealGroups(
  scan: ClusterScan,
  keys: readonly string[],
  order: Table | undefined,
  job: Job,
): Promise<Share[]> {
  const { context } = job;
  const aggregates = [{ kind: "count", columns: [SIZE] }];
  const counted = await groupsOf(scan, { by: keys, aggregates, keepsEmpty: false, initialGroups: undefined }, job);
  if (counted.size === 0) return [];
  const lookUp = naturalJoin({ on: [], joins: [], within: keys }, NATURAL_RULES.ERROR_ON_DUPLICATE);
  const groups = order === undefined ? counted : await lookUp.run([order, counted], context);
  const [sizes, ...keyColumns] = await groups.load(context, [SIZE, ...keys]);
  const shares = await scan.shares(job);
  const total = await context.run(numberRunsKernel, { sizes, mostRows: Number.POSITIVE_INFINITY }, groups.size);
  const { runs, rows } = await context.run(
    numberRunsKernel,
    { sizes, mostRows: evenShareSize(total.rows[0], scan.cluster.slots) },
    groups.size,
  );
  const runOfKey = new Table([...counted.fields.slice(0, -1), RUN], groups.size, [...keyColumns, runs]);
  const withRun = { ...stepLink({ op: { case: "join", value: {} } }, keys), tables: [runOfKey] };
  return job.shuffle(
    shares.map((share) => linked(share, withRun)),
    { outputs: rows.length, outputColumn: RUN.name },
  );
}

/** The same constituents, each in one share. `identities` has a row for each, in order. */
export function withWholeConstituents(scan: ClusterScan, identities: Table): ClusterScan {
  const keys = identities.fields.map(({ name }) => name);
  const [order] = identities.columns;
  if (scan.dealing?.order === order && keys.every((key, at) => key === scan.dealing?.keys[at])) return scan;
  const branch = branchOf(scan.fields, (job) => dealGroups(scan, keys, identities, job));
  return new ClusterScan(scan.cluster, [branch], { keys, order });
}

/** The rows of these constituents, end to end. */
export function gatherOnCluster(scan: ClusterScan, identities: Table, context: Context): Promise<ClusterScan> {
  const whole = withWholeConstituents(scan, identities);
  const within = identities.fields.map(({ name }) => name);
  const link: Link = { kind: { case: "gather", value: {} }, within, tables: [identities] };
  const run = (part: Table, reader: Context): Promise<Table> =>
    gatherConstituents(within).run([identities, part], reader);
  return whole.followedBy(link, { run, condition: undefined }, whole.dealing, context);
}
