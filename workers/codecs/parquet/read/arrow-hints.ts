/** Parquet has no time zones, durations or field metadata. Arrow's writers keep them in a schema in the footer. */
import type { DataType, Field } from "../../../columns/types.js";
import { schemaFromIpc } from "../../arrow/decode.js";
import type { StoredColumn } from "./schema.js";

/** A hint may refine how values are shown, and never what is stored. */
function hintedType(type: DataType, hint: DataType): DataType {
  if (type.kind === "int64" && hint.kind === "duration") return { kind: "duration", unit: hint.unit };
  if (type.kind === "timestamp" && hint.kind === "timestamp")
    return type.zone === null || hint.zone === null ? type : { ...type, zone: hint.zone };
  if (type.kind === "decimal" && hint.kind === "decimal")
    return type.precision === hint.precision && type.scale === hint.scale ? { ...type, bits: hint.bits } : type;
  if (type.kind === "struct" && hint.kind === "struct")
    return { ...type, fields: hintedFields(type.fields, hint.fields) };
  if (type.kind !== hint.kind || hint.layout?.name === "runEnd") return type;
  const laidOut = hint.layout === undefined ? type : { ...type, layout: hint.layout };
  if (laidOut.kind === "list" && hint.kind === "list")
    return { ...laidOut, item: hintedField(laidOut.item, hint.item) };
  return type.kind === "string" || type.kind === "binary" ? laidOut : type;
}

function hintedField(field: Field, { type, metadata }: Field): Field {
  return { ...field, type: hintedType(field.type, type), ...(metadata && { metadata }) };
}

function hintedFields(fields: readonly Field[], hints: readonly Field[]): readonly Field[] {
  return fields.length === hints.length ? fields.map((field, at) => hintedField(field, hints[at])) : fields;
}

function hintsIn(encoded: string): readonly Field[] {
  try {
    return schemaFromIpc(Buffer.from(encoded, "base64")).fields;
  } catch {
    // The values can be read without them.
    return [];
  }
}

export function withArrowHints(columns: StoredColumn[], encoded: string | undefined): StoredColumn[] {
  const hints = encoded === undefined ? [] : hintsIn(encoded);
  return columns.map((column, at) =>
    hints[at]?.name === column.field.name ? { ...column, field: hintedField(column.field, hints[at]) } : column,
  );
}
