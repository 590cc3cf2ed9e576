/** Moves the rows of a call between a table's columns and a function. */
import { columnsToIpc } from "../codecs/arrow/encode.js";
import { allocateColumn, type Column } from "../columns/column.js";
import { type DataType, FLOAT64, isFloat, isInteger, listOf } from "../columns/types.js";
import { writeRows } from "../columns/write-rows.js";
import { defineKernel } from "../kernels/kernel.js";
import type { Wanted } from "./conform.js";

/** The type without its notes on how Arrow once laid it out. */
export function plainType({ layout: _, ...type }: DataType): DataType {
  if (type.kind === "list") return listOf(plainType(type.item.type));
  if (type.kind !== "struct" && type.kind !== "union") return type;
  return { ...type, fields: type.fields.map((field) => ({ name: field.name, type: plainType(field.type) })) };
}

export const encodeArgumentsKernel = defineKernel(
  import.meta.url,
  function encodeArguments({ columns, room }: { columns: readonly Column[]; room?: Uint8Array }): Uint8Array {
    const fields = columns.map(({ type }, at) => ({ name: String(at), type: plainType(type) }));
    return columnsToIpc({ fields, metadata: undefined, size: columns[0].length, columns }, room);
  },
);

/** A column of `length` rows, with these values at the listed rows and nulls elsewhere. */
export const spreadKernel = defineKernel(
  import.meta.url,
  function spread({ values, rows, length }: { values: Column; rows: Uint32Array; length: number }): Column {
    return writeRows(values, 0, allocateColumn(values.type, length, { nullable: true }), rows, rows.length);
  },
);

/** A column for a call's results if they may be numbers, which saves putting pieces together. */
export function roomForNumbers(wanted: Wanted | undefined, rows: number): Column | undefined {
  const type = wanted?.type ?? FLOAT64;
  return isInteger(type) || isFloat(type) ? allocateColumn(type, rows) : undefined;
}
