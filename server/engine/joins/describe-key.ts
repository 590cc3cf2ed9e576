import { readCell } from "../../../workers/columns/cells.js";
import type { Column } from "../../../workers/columns/column.js";
import { javaText } from "../../../workers/formula/java-text.js";

/** One row of some key columns as a message shows it: `Sym = "IBM", Year = 2024`. */
export function describeKey(names: readonly string[], columns: readonly Column[], row: number): string {
  const values = columns.map((column) => {
    const cell = readCell(column, row);
    return typeof cell === "string" ? JSON.stringify(cell) : javaText(column.type, cell);
  });
  return names.map((name, at) => `${name} = ${values[at]}`).join(", ");
}
