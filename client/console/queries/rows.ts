import { type Table as ArrowTable, Vector } from "apache-arrow";
import { columnValues, type Value } from "../../rows/objects.js";

/** Rows as arrays, since two columns may have one name. */
export function rowsOf(table: ArrowTable): Value[][] {
  const columns = table.schema.fields.map((_, at) => columnValues(table.getChildAt(at) ?? new Vector([])));
  return Array.from({ length: table.numRows }, (_, row) => columns.map((values) => values[row]));
}
