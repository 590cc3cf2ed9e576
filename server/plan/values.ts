import type { MessageInitShape } from "@bufbuild/protobuf";
import { invalid } from "../../errors/transept-error.js";
import type { Value, ValueSchema } from "../../proto/gen/transept/v1/values_pb.js";
import { columnsToIpc } from "../../workers/codecs/arrow/encode.js";
import { columnFromCells, readCell } from "../../workers/columns/cells.js";
import type { Column } from "../../workers/columns/column.js";
import { INSTANT } from "../../workers/columns/types.js";
import type { Context } from "../engine/context.js";
import { tableFromIpc } from "../io/arrow/read.js";

/** A value from a plan, as a column of one row. */
export async function valueAsColumn({ kind }: Value, context: Context): Promise<Column> {
  if (kind.case === undefined) return columnFromCells({ kind: "null" }, [null]);
  if (kind.case !== "arrow")
    return columnFromCells(kind.case === "timestamp" ? INSTANT : { kind: kind.case }, [kind.value]);
  const table = await tableFromIpc([kind.value], context);
  if (table.size !== 1 || table.fields.length !== 1) {
    throw invalid(
      `A value in Arrow form has ${table.fields.length} columns and ${table.size} rows. Give it one of each.`,
    );
  }
  return table.columns[0].load(context);
}

/** One row of a column, as a value for a plan. */
export function valueAt(column: Column, row: number): MessageInitShape<typeof ValueSchema> {
  const { type } = column;
  const cell = readCell(column, row);
  if (cell === null) return {};
  if (typeof cell === "string") return { kind: { case: "string", value: cell } };
  if (type.kind === "int32") return { kind: { case: "int32", value: cell as number } };
  if (type.kind === "int64") return { kind: { case: "int64", value: cell as bigint } };
  const single = {
    fields: [{ name: "", type }],
    metadata: undefined,
    size: 1,
    columns: [columnFromCells(type, [cell])],
  };
  return { kind: { case: "arrow", value: columnsToIpc(single) } };
}
