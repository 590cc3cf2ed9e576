import { invalid } from "../../../errors/transept-error.js";
import type { Field } from "../../../workers/columns/types.js";
import type { RowRange } from "../../../workers/kernels/kernel.js";
import { fieldIndex } from "../schema.js";

/** The part of a table that a subscriber wants. A range may reach past the table's end. */
export interface Viewport {
  /** Without one, every row. */
  readonly rows: RowRange | undefined;
  readonly columns: RowRange | readonly string[];
}

/** The positions of the viewport's columns. */
export function columnsInView({ columns }: Viewport, fields: readonly Field[]): number[] {
  if ("start" in columns) {
    const length = Math.max(0, Math.min(columns.end, fields.length) - columns.start);
    return Array.from({ length }, (_, at) => columns.start + at);
  }
  if (new Set(columns).size < columns.length) throw invalid("The viewport names a column twice. Name each once.");
  return columns.map((name) => fieldIndex(fields, name));
}
