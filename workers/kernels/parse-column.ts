import { invalid } from "../../errors/transept-error.js";
import { cellFromText } from "../columns/cell-text.js";
import { type Cell, columnFromCells, readCell } from "../columns/cells.js";
import type { Column } from "../columns/column.js";
import { type DataType, type Field, typeName } from "../columns/types.js";
import { defineKernel } from "./kernel.js";

function parseCell(cell: Cell, type: DataType, name: string): Cell {
  if (cell === null || (cell instanceof Uint8Array && type.kind === "binary")) return cell;
  if (Array.isArray(cell) && type.kind === "list") return cell.map((item) => parseCell(item, type.item.type, name));
  const parsed = typeof cell === "string" ? cellFromText(cell, type) : undefined;
  if (parsed !== undefined) return parsed;
  const shown = typeof cell === "string" ? JSON.stringify(cell.slice(0, 100)) : "a value that is not text";
  throw invalid(
    `Column ${JSON.stringify(name)} has ${shown}, which ${typeName(type)} cannot hold exactly. Change the value or the type.`,
  );
}

/** A column of text, or of lists of text, as the field's type. */
export const parseColumnKernel = defineKernel(
  import.meta.url,
  function parseColumn({ column, field }: { column: Column; field: Field }): Column {
    const cells = Array.from({ length: column.length }, (_, row) =>
      parseCell(readCell(column, row), field.type, field.name),
    );
    return columnFromCells(field.type, cells);
  },
);
