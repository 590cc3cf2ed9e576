/** A partitioned write on a cluster. Each directory's rows meet on one node, which writes what a single server would. */

import { randomUUID } from "node:crypto";
import { TranseptError } from "../../../errors/transept-error.js";
import type { WritePartitionedRequest } from "../../../proto/gen/transept/v1/parquet_write_pb.js";
import type { Context } from "../../engine/context.js";
import { hasField } from "../../engine/schema.js";
import type { PartitionedRows } from "../../io/parquet/write/write.js";
import { ClusterScan } from "./cluster-scan.js";
import { dealGroups } from "./constituents.js";
import { Job } from "./job.js";
import { keepsTogether } from "./split.js";

/** A retried task must replace its files rather than add to them, so their names are settled before it starts. */
function settledName(baseName: string, hasSeveralFiles: boolean): string {
  return baseName.replaceAll("{uuid}", hasSeveralFiles ? `${randomUUID()}-{i}` : randomUUID());
}

/** Writes the data files, and gives their paths. `within` tells apart tables that have the same keys. */
function writeOnCluster(
  scan: ClusterScan,
  { keys, within }: { readonly keys: readonly string[]; readonly within: readonly string[] },
  request: WritePartitionedRequest,
  context: Context,
): Promise<string[]> {
  return Job.with(scan.cluster, context, async (job) => {
    // A key that only the definition has is null in every row.
    const present = keys.filter((key) => hasField(scan.fields, key));
    const shares = await (keepsTogether(scan, present) ? scan.shares(job) : dealGroups(scan, present, undefined, job));
    const written = shares.map((share) => {
      const baseName = settledName(request.baseName ?? "{uuid}", within.length > 0);
      const write = { ...request, plan: undefined, partitionBy: [...keys], baseName };
      return job.run(share, { outputs: 0, write, writeWithin: [...within] });
    });
    const paths = (await Promise.all(written)).flatMap((done) => done.paths);
    if (new Set(paths).size === paths.length) return paths;
    throw new TranseptError(
      "DATA_LOSS",
      "The table definition made different keys equal, so one node replaced another's file. Convert the keys with update, and write again.",
    );
  });
}

/** Rows that are on a cluster are written there. */
export function withClusterWriter(
  rows: PartitionedRows,
  request: WritePartitionedRequest,
  context: Context,
): PartitionedRows {
  const { relation, within } = rows;
  if (!(relation instanceof ClusterScan)) return rows;
  return { ...rows, writeElsewhere: (keys) => writeOnCluster(relation, { keys, within }, request, context) };
}
