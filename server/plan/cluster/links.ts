/** An operation is a closure, which cannot travel. A link says how a node makes the same one. */
import type { MessageInitShape } from "@bufbuild/protobuf";
import type { StepSchema } from "../../../proto/gen/transept/v1/plan_pb.js";
import type { Context } from "../../engine/context.js";
import type { Operation } from "../../engine/operation.js";
import { type PickedColumn, pickColumns } from "../../engine/rows/columns.js";
import type { Table } from "../../engine/table.js";
import type { ClusterScan } from "./cluster-scan.js";
import type { Link } from "./job.js";

const links = new WeakMap<Operation, Link>();

export function stepLink(step: MessageInitShape<typeof StepSchema>, within: readonly string[] = []): Link {
  return { kind: { case: "step", value: step }, within };
}

export function pickLink(picked: readonly PickedColumn[]): Link {
  const value = { positions: picked.map(({ from }) => from), names: picked.map(({ field }) => field.name) };
  return { kind: { case: "pick", value } };
}

/**
 * The operation, which may now run on a cluster. One that is the whole of a step needs no such note, and nor does one
 * that picks columns or aggregates.
 */
export function portable(operation: Operation, link: Link): Operation {
  links.set(operation, link);
  return operation;
}

export function linkOf(operation: Operation): Link | undefined {
  return links.get(operation);
}

export function pickOnCluster(scan: ClusterScan, picked: readonly PickedColumn[], context: Context) {
  const { dealing, fields } = scan;
  const keys = dealing?.keys.map((key) => picked.find(({ from }) => fields[from].name === key)?.field.name);
  const kept = dealing && keys?.every((key) => key !== undefined) ? { ...dealing, keys } : undefined;
  const run = (part: Table, reader: Context): Promise<Table> => pickColumns(() => picked).run([part], reader);
  return scan.followedBy(pickLink(picked), { run, condition: undefined }, kept, context);
}
