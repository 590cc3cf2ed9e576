import type { Table as ArrowTable } from "apache-arrow";
import { LiveService } from "../../proto/gen/transept/v1/live_service_pb.js";
import { TableService } from "../../proto/gen/transept/v1/tables_pb.js";
import { writeArrowTable } from "../arrow.js";
import type { Connection } from "../connection.js";
import { type ByColumn, columnEntries, definitionMessage, type TableDefinition, type TypeName } from "../definition.js";
import { Derivable } from "../operations/derivable.js";
import { PlanNode, type StepSource } from "../plan-node.js";
import { type ColumnValues, newTableNode } from "../rows/new-table.js";
import type { Table } from "../table.js";
import type { CallOptions } from "../transport.js";
import { uploadStep } from "../upload.js";
import { type OneOrMany, toList } from "../values.js";

export interface InputTableOptions {
  /** The columns of a table that starts empty. */
  readonly colDefs?: TableDefinition;
  /** Or else a table that gives the columns and the first rows. */
  readonly initTable?: Table;
  /** With keys, an added row replaces the one that has its key, and rows can be deleted. Without, it only appends. */
  readonly keyCols?: OneOrMany<string>;
}

/** A table on the server, an Arrow table, Arrow IPC bytes, or columns of values that take the input table's types. */
export type InputRows = Table | ArrowTable | Uint8Array | ByColumn<ColumnValues>;

/** Rows that are sent only once go inside the call up to this size, which saves their upload's round trips. */
const MOST_INLINE_BYTES = 8 << 20;

/** @internal Starts the table at its first use. From then on plans name only its handle, and not its first rows. */
export function inputTableStep(connection: Connection, { colDefs, initTable, keyCols }: InputTableOptions): StepSource {
  const value = { colDefs: definitionMessage(colDefs), keyCols: toList(keyCols) };
  const start = new PlanNode(connection, { op: { case: "inputTable", value } }, initTable ? [initTable.node] : []);
  return async (handle, options) => {
    const { steps = [] } = await start.plan(options);
    steps[steps.length - 1].handle = handle;
    await connection.call(TableService.method.describe, { plan: { steps } }, options);
    return { op: { case: "held", value: {} } };
  };
}

async function typedValues(target: PlanNode, values: ByColumn<ColumnValues>, options: CallOptions): Promise<PlanNode> {
  const columns = new Map(columnEntries(values));
  const request = { table: await target.plan(options) };
  const { colDefs } = await target.connection.call(LiveService.method.describeInput, request, options);
  const types = colDefs
    .filter(({ name }) => columns.has(name))
    .map(({ name, type }) => [name, type as TypeName] as const);
  return newTableNode(target.connection, columns, { types });
}

/** By its shape, since the caller may have another copy of apache-arrow. */
function isArrowTable(rows: InputRows): rows is ArrowTable {
  return typeof (rows as ArrowTable | null)?.getChildAt === "function";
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
    node.requireConnection(connection);
    const [table, plan] = [await target.plan(options), await node.plan(options)];
    if (change === "add") await connection.call(LiveService.method.addRows, { table, rows: plan }, options);
    else await connection.call(LiveService.method.deleteRows, { table, keys: plan }, options);
  };
  if (rows instanceof Derivable) return send(rows.node);
  const arrow = isArrowTable(rows) ? writeArrowTable(rows) : rows;
  if (!(arrow instanceof Uint8Array)) return send(await typedValues(target, arrow, options));
  if (arrow.length <= MOST_INLINE_BYTES)
    return send(new PlanNode(connection, { op: { case: "inline", value: { arrow } } }));
  const upload = new PlanNode(connection, uploadStep(connection, arrow));
  // If the server cannot be told, the upload goes when it is collected.
  await send(upload).finally(() => upload.close({}).catch(() => undefined));
}
