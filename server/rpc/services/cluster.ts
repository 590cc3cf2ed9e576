import { invalid } from "../../../errors/transept-error.js";
import { ClusterService, type RunTaskRequest } from "../../../proto/gen/transept/v1/cluster_pb.js";
import { countRows, toTable } from "../../engine/relation.js";
import { Cluster, clusterOf } from "../../plan/cluster/cluster.js";
import { deliveryHandle } from "../../plan/cluster/job.js";
import { type Call, implement } from "../route.js";
import { writeOptions } from "./parquet-write.js";

async function runTask(request: RunTaskRequest, call: Call): Promise<{ rows: number; paths?: string[] }> {
  // A node's part is loaded on first use, to keep the Parquet reader and writer out of the server's start-up.
  const { deal, runLinks } = await import("../../plan/cluster/node.js");
  const { engine, access, workspace, evaluation } = call;
  const { task, outputs } = request;
  const relation = await runLinks(request, { ...call, ...evaluation.planner });
  if (task?.write !== undefined) {
    const { writePartitioned } = await import("../../io/parquet/write/write.js");
    const { destinationDir: directory, baseName, partitionBy: keys, options } = task.write;
    const progress = { rows: 0, files: 0, bytes: 0 };
    const rows = { relation, keys, within: task.writeWithin };
    const destination = { directory, baseName, skipsSummaries: true };
    const paths = await writePartitioned(rows, destination, writeOptions(options), { engine, access, progress });
    return { rows: progress.rows, paths };
  }
  if (task === undefined || outputs.length === 0) return { rows: await countRows(relation, engine) };
  const table = await toTable(relation, engine);
  const dealt = await deal(table, task, outputs.length, engine);
  for (const [at, handle] of outputs.entries()) workspace.requireSession().held.put(handle, dealt[at]);
  return { rows: table.size };
}

export const CLUSTER_ROUTES = implement(ClusterService, {
  serveTasks: ({ slots }, { workspace, engine }) =>
    new Cluster(workspace.requireSession(), slots).messages(engine.signal),

  async finishTask(request, { workspace }) {
    const session = workspace.requireSession();
    const cluster = clusterOf(session);
    if (cluster === undefined) throw invalid("This session has no cluster. Call ServeTasks first.");
    if (!cluster.finish(request)) session.held.remove(deliveryHandle(request.id));
    return {};
  },

  runTask: (request, call) => call.engine.pool.collector.keepWarm(runTask(request, call)),
});
