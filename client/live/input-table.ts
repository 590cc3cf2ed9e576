import { type Table as ArrowTable, tableToIPC } from "apache-arrow";
import { invalid } from "../../errors/transept-error.js";
import { LiveService } from "../../proto/gen/transept/v1/live_service_pb.js";
import { TableService } from "../../proto/gen/transept/v1/tables_pb.js";
import type { Connection } from "../connection.js";
import { PlanNode, type StepSource } from "../plan-node.js";
import type { Table } from "../table.js";
import type { CallOptions } from "../transport.js";
import { uploadStep } from "../upload.js";
import { type OneOrMany, toList } from "../values.js";

export interface InputTableOptions {
  /** Gives the columns and the first rows. */
  readonly initTable?: Table;
  /** With keys, an added row replaces the one that has its key, and rows can be deleted. Without, it only appends. */
  readonly keyCols?: OneOrMany<string>;
}

/** Rows for an input table: a table on the server, an Arrow table, or the bytes of an Arrow IPC stream or file. */
export type InputRows = Table | ArrowTable | Uint8Array;

/** Rows that are sent only once go inside the call up to this size, which saves their upload's round trips. */
const MOST_INLINE_BYTES = 8 << 20;

/** @internal Starts the table at its first use. From then on plans name only its handle, and not its first rows. */
export function inputTableStep(connection: Connection, { initTable: initial, keyCols }: InputTableOptions): StepSource {
  if (initial === undefined) throw invalid("An input table needs its columns. Give initTable.");
  const start = new PlanNode(connection, { op: { case: "inputTable", value: { keyCols: toList(keyCols) } } }, [
    initial.node,
  ]);
  return async (handle, options) => {
    const { steps = [] } = await start.plan(options);
    steps[steps.length - 1].handle = handle;
    await connection.call(TableService.method.describe, { plan: { steps } }, options);
    return { op: { case: "held", value: {} } };
  };
}

/** @internal */
export async function changeRows(
  target: PlanNode,
  change: "add" | "delete",
  rows: InputRows,
  options: CallOptions,
): Promise<void> {
  const { connection } = target;
  const send = async (node: PlanNode): Promise<void> => {
    const [table, plan] = [await target.plan(options), await node.plan(options)];
    if (change === "add") await connection.call(LiveService.method.addRows, { table, rows: plan }, options);
    else await connection.call(LiveService.method.deleteRows, { table, keys: plan }, options);
  };
  if (typeof rows !== "object" || rows === null || !("node" in rows || "batches" in rows || rows instanceof Uint8Array))
    throw invalid(`${change}() takes a table, an Arrow table or Arrow IPC bytes. Make one with db.newTable.`);
  if ("node" in rows) {
    rows.node.requireConnection(connection);
    return send(rows.node);
  }
  const arrow = rows instanceof Uint8Array ? rows : tableToIPC(rows, "stream");
  if (arrow.length <= MOST_INLINE_BYTES)
    return send(new PlanNode(connection, { op: { case: "inline", value: { arrow } } }));
  const upload = new PlanNode(connection, uploadStep(connection, arrow));
  // If the server cannot be told, the upload goes when it is collected.
  await send(upload).finally(() => upload.close({}).catch(() => undefined));
}
