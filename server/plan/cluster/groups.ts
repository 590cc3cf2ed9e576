/**
 * Aggregating on a cluster. Each share is folded to partial states or, where an aggregate has none, cut down to the
 * columns that are read and bundled. Those meet by key on the nodes, and only finished groups come to the driver.
 */
import { create } from "@bufbuild/protobuf";
import { type Grouping, GroupingSchema } from "../../../proto/gen/transept/v1/cluster_pb.js";
import { type Field, INT64 } from "../../../workers/columns/types.js";
import { aggregate } from "../../engine/aggregates/aggregate.js";
import {
  type GroupingPlan,
  type GroupingRequest,
  pairsOf,
  planGrouping,
  resultFields,
} from "../../engine/aggregates/outputs.js";
import { isMergeable } from "../../engine/aggregates/partials.js";
import { type Context, evenRanges } from "../../engine/context.js";
import { sort } from "../../engine/rows/sort.js";
import { Table } from "../../engine/table.js";
import { ipcSchema } from "../../io/arrow/write.js";
import { valueAt } from "../values.js";
import type { ClusterScan } from "./cluster-scan.js";
import { Job, type Link, linked, type Share } from "./job.js";
import { pickLink } from "./links.js";

/** Numbers that rise through the whole table, by which groups regain the order in which they were first seen. */
export const ROW_NUMBER: Field = { name: "__ROW_NUMBER__", type: INT64 };

/** No table has more rows, so one share's numbers never reach the next one's. */
const NUMBERS_PER_SHARE = 2 ** 32;
/** Up to this many rows of partial states are merged by one task, sooner than they could be shuffled. */
const STATES_PER_TASK = 1 << 20;

function groupingMessage({ by, aggregates }: GroupingRequest, read: readonly Field[], all: readonly Field[]): Grouping {
  const outputs = aggregates.flatMap((request) => {
    const { kind, weight, orderBy = [], percentile, average, includeNulls, limit, sentinel } = request;
    const settings = { kind, weight, orderBy: [...orderBy], percentile, average, includeNulls, limit };
    return pairsOf(request, all, by).map(({ input, output }) => ({
      ...settings,
      sentinel: sentinel && valueAt(sentinel, 0),
      name: output,
      input,
    }));
  });
  return create(GroupingSchema, { schema: ipcSchema(read), by: [...by], outputs });
}

function numbered(shares: readonly Share[], ...before: readonly Link[]): Share[] {
  return shares.map((share, at) =>
    linked(share, ...before, { kind: { case: "numberFrom", value: at * NUMBERS_PER_SHARE } }),
  );
}

async function shuffleStates(folded: readonly Share[], hashBy: string[], job: Job): Promise<Share[]> {
  const [all] = await job.shuffle(folded, { outputs: 1 });
  const outputs = Math.min(folded.length, Math.ceil(all.rows / STATES_PER_TASK));
  if (outputs <= 1 || !("outputs" in all.from)) return [all];
  const states = all.from.outputs;
  const apart = evenRanges(states.length, outputs).map(({ start, end }) => ({
    ...all,
    from: { outputs: states.slice(start, end) },
  }));
  return job.shuffle(apart, { outputs, hashBy });
}

/** The groups that have rows, in the order in which they are first seen. */
export async function groupsOf(scan: ClusterScan, request: GroupingRequest, job: Job): Promise<Table> {
  const plan = planGrouping(request, scan.fields);
  const fields = resultFields(plan);
  const shares = await scan.shares(job);
  if (shares.length === 0) return Table.empty(fields);
  const read = [...new Set([...plan.keys, ...plan.inputs])];
  const grouping = groupingMessage(request, read, scan.fields);
  const hashBy = grouping.by;
  const cutDown = pickLink(read.map((field) => ({ field, from: scan.fields.indexOf(field) })));
  const fold: Link = { kind: { case: "fold", value: grouping } };
  const met = isMergeable(plan)
    ? await shuffleStates(numbered(shares, fold), hashBy, job)
    : await job.shuffle(numbered(shares, cutDown, fold), { outputs: hashBy.length === 0 ? 1 : shares.length, hashBy });
  const finished = met.map((share) =>
    job.fetch(linked(share, { kind: { case: "finish", value: grouping } }), [...fields, ROW_NUMBER]),
  );
  const groups = Table.concat(await Promise.all(finished));
  const keys = met.length === 1 ? [] : [{ name: ROW_NUMBER.name, descending: false }];
  const { size, columns } = await sort(keys).run([groups], job.context);
  return new Table(fields, size, columns.slice(0, -1));
}

/** Puts the initial groups first, and adds the groups without rows where they are wanted. */
async function withEmptyGroups(
  groups: Table,
  request: GroupingRequest,
  plan: GroupingPlan,
  empty: Table,
  context: Context,
): Promise<Table> {
  const withoutRows = await aggregate(request).run([empty], context);
  const columns = plan.outputs.map(({ name }) => ({ input: name, output: name }));
  const aggregates = columns.length === 0 ? [] : [{ kind: "last", columns }];
  return aggregate({ ...request, aggregates }).run([Table.concat([withoutRows, groups])], context);
}

export async function aggregateOnCluster(scan: ClusterScan, request: GroupingRequest, context: Context) {
  const plan = planGrouping(request, scan.fields);
  const groups = await Job.with(scan.cluster, context, (job) => groupsOf(scan, request, job));
  if (plan.initialGroups === undefined && !(plan.keepsEmpty && plan.keys.length === 0)) return groups;
  return withEmptyGroups(groups, request, plan, Table.empty(scan.fields), context);
}
