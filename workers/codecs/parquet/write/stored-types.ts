/** What Parquet can hold of the engine's types. */
import { invalid } from "../../../../errors/transept-error.js";
import type { Column } from "../../../columns/column.js";
import { type DataType, type Field, typeName } from "../../../columns/types.js";
import { entryTypeOf, withLayout } from "../../arrow/layouts.js";
import { castColumn } from "../read/cast.js";

/** The layouts that are types of their own in Parquet. */
const KEPT_LAYOUTS = ["float16", "fixedSize", "map"];

function hasNoForm(type: DataType): boolean {
  if (type.kind === "decimal") return type.scale < 0 || type.scale > type.precision;
  if (type.kind === "struct") return type.fields.length === 0;
  // Parquet's own interval is unsigned, and most readers give it back as bytes.
  return type.kind === "union" || type.kind === "interval";
}

function inSeconds(type: DataType): type is DataType & { kind: "timestamp" | "time" } {
  return (type.kind === "timestamp" || type.kind === "time") && type.unit === "s";
}

function storedType(given: DataType, column: string): DataType {
  const { layout } = entryTypeOf(given);
  const isKept = layout !== undefined && KEPT_LAYOUTS.includes(layout.name) && !("size" in layout && layout.size === 0);
  const type = withLayout(given, isKept ? layout : undefined);
  if (hasNoForm(type)) {
    throw invalid(
      `Parquet has no type for the ${typeName(type)} in column ${JSON.stringify(column)}. Drop the column, or write an Arrow file.`,
    );
  }
  if (inSeconds(type)) return { ...type, unit: "ms" };
  if (type.kind === "struct") return { ...type, fields: type.fields.map((field) => storedField(field, column)) };
  if (type.kind !== "list") return type;
  const item = storedField(type.item, column);
  if (layout?.name !== "map" || item.type.kind !== "struct") return { ...type, item: { ...item, name: "element" } };
  const [key, value] = item.type.fields;
  const fields = [
    { ...key, name: "key", required: true },
    { ...value, name: "value" },
  ];
  return { ...type, item: { name: "key_value", type: { kind: "struct", fields }, required: true } };
}

/** The field as a file has it: optional at every depth, under the standard names, and never in whole seconds. */
export function storedField({ name, type, metadata }: Field, column = name): Field {
  return { name, type: storedType(type, column), metadata };
}

/** The column as one of its stored type. */
export function storedColumn(column: Column, type: DataType): Column {
  const { dictionary } = column;
  if (inSeconds(column.type)) return castColumn(column, type);
  if (dictionary?.kind === "list" && type.kind === "list")
    return {
      ...column,
      type,
      dictionary: { ...dictionary, items: storedColumn(dictionary.items, type.item.type) },
    };
  if (dictionary?.kind !== "struct" || type.kind !== "struct") return { ...column, type };
  const children = dictionary.children.map((child, at) => storedColumn(child, type.fields[at].type));
  return { ...column, type, dictionary: { ...dictionary, children } };
}
