import { invalid } from "../errors/transept-error.js";

type Unit = "s" | "ms" | "us" | "ns";

/** A column's type, as `transept schema` shows it. Plain `timestamp` is `timestamp[ns,UTC]`. */
export type TypeName =
  | ("null" | "bool" | "string" | "binary" | "date" | "timestamp" | "float32" | "float64")
  | `${"int" | "uint"}${8 | 16 | 32 | 64}`
  | `decimal${"" | 32 | 64 | 256}(${string})`
  | `${"timestamp" | "time" | "duration"}[${Unit}]`
  | `timestamp[${Unit},${string}]`
  | `interval[${"yearMonth" | "dayTime" | "monthDayNano"}]`
  | `${"list" | "struct"}<${string}>`;

/** Something for each column, in order. An object puts names such as "2024" first, and a Map or pairs do not. */
export type ByColumn<Item> = Readonly<Record<string, Item>> | Iterable<readonly [name: string, item: Item]>;

/** Columns and their types, such as `{ Sym: { type: "string", partitioning: true }, Price: "float64" }`. */
export type TableDefinition = ByColumn<TypeName | { readonly type: TypeName; readonly partitioning?: boolean }>;

/** @internal */
export function columnEntries<Item>(byColumn: ByColumn<Item>): (readonly [name: string, item: Item])[] {
  const isObject = typeof byColumn === "object" && byColumn !== null;
  const entries = isObject && Symbol.iterator in byColumn ? [...byColumn] : Object.entries(byColumn ?? {});
  if (!isObject || !entries.every((entry) => Array.isArray(entry) && typeof entry[0] === "string"))
    throw invalid("Columns are given by name. Use an object, a Map or [name, value] pairs, not a list of rows.");
  return entries;
}

/** @internal The `ColumnDefinition` messages. The server reads the types' names. */
export function definitionMessage(
  definition: TableDefinition | undefined,
): { name: string; type: string; partitioning?: boolean }[] {
  return columnEntries(definition ?? {}).map(([name, type]) =>
    typeof type === "object" && type !== null
      ? { name, type: String(type.type), partitioning: type.partitioning }
      : { name, type: String(type) },
  );
}
