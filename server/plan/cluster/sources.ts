/** Where the rows of a cluster's tables come from. */

import { create } from "@bufbuild/protobuf";
import { TranseptError } from "../../../errors/transept-error.js";
import { ParquetShareSchema } from "../../../proto/gen/transept/v1/cluster_pb.js";
import type { ReadParquet } from "../../../proto/gen/transept/v1/parquet_read_pb.js";
import type { Context } from "../../engine/context.js";
import { toTable } from "../../engine/relation.js";
import { mergeScans } from "../../engine/rows/merge.js";
import type { Scan } from "../../engine/scan.js";
import { fieldIndex } from "../../engine/schema.js";
import type { Table } from "../../engine/table.js";
import { ipcSchema } from "../../io/arrow/write.js";
import type { ParquetScan } from "../../io/parquet/read/parquet-scan.js";
import type { Session } from "../../session/session.js";
import { type Cluster, clusterOf } from "./cluster.js";
import { type Branch, branchOf, ClusterScan } from "./cluster-scan.js";
import { type Job, rowsIn, type Share } from "./job.js";
import { pickOnCluster } from "./links.js";
import { taperedShareSizes } from "./share-sizes.js";

export function refuseLiveOnCluster(session: Session | undefined): void {
  if (clusterOf(session) === undefined) return;
  throw new TranseptError(
    "FAILED_PRECONDITION",
    "A live table cannot be split across a cluster, since a task that is retried must find the same rows. Read the files as they are now, or use a single server.",
  );
}

/** The same rows, in shares of neighbouring row groups. */
export function readOnCluster(scan: ParquetScan, read: ReadParquet, cluster: Cluster): ClusterScan {
  async function sharesOf(places: readonly number[]): Promise<Share[]> {
    const groups = places.map((place) => ({ place, rows: scan.rowsAt(place) })).filter(({ rows }) => rows > 0);
    const sizes = taperedShareSizes(rowsIn(groups), cluster.slots);
    const runs = new Map<number, { places: number[]; rows: number }>();
    let [at, room] = [0, sizes[0]];
    for (const { place, rows } of groups) {
      // A row group goes where most of it falls, which keeps the shares near their sizes.
      while (room < rows / 2) room += sizes[++at];
      const run = runs.get(at) ?? { places: [], rows: 0 };
      runs.set(at, run);
      run.places.push(place);
      run.rows += rows;
      room -= rows;
    }
    const schema = ipcSchema(scan.fields);
    return [...runs.values()].map((run) => ({
      from: { parquet: create(ParquetShareSchema, { read, schema, ...scan.excerpt(run.places) }) },
      links: [],
      rows: run.rows,
    }));
  }
  return new ClusterScan(cluster, [{ outline: scan, sharesOf, links: [] }]);
}

/** The inputs' shares end to end. A table of the driver's is one share. */
export async function mergeOnCluster(inputs: readonly (Scan | Table)[], cluster: Cluster, context: Context) {
  const { fields } = mergeScans(inputs);
  const branches: Branch[] = [];
  for (const input of inputs) {
    const shares = async (job: Job): Promise<Share[]> => {
      const table = await toTable(input, job.context);
      return table.size === 0 ? [] : [{ from: { table }, links: [], rows: table.size }];
    };
    const own = input instanceof ClusterScan ? input : new ClusterScan(cluster, [branchOf(input.fields, shares)]);
    const picked = fields.map((field, at) => ({
      field,
      from: own.fields[at].name === field.name ? at : fieldIndex(own.fields, field.name),
    }));
    branches.push(...(await pickOnCluster(own, picked, context)).branches);
  }
  return new ClusterScan(cluster, branches);
}
