import { invalid } from "../../errors/transept-error.js";
import type { Value } from "../../proto/gen/transept/v1/values_pb.js";
import { columnFromCells } from "../../workers/columns/cells.js";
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
