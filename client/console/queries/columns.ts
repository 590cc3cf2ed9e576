/** What the page needs to know of a column, from its Arrow field. */
import { DataType, type Field, Precision, TimeUnit } from "apache-arrow";

export interface Column {
  readonly name: string;
  readonly type: DataType;
  /** For a column that a transpose made: its key values as text, and the name of its aggregate. */
  readonly transposed?: { readonly keys: readonly (string | null)[]; readonly aggregate: string };
}

/** Metadata can come from anyone's file, so what is not as a transpose writes it is ignored. */
function transposedOf({ metadata }: Field): Column["transposed"] {
  const [key, aggregate] = [metadata.get("transept.column_key"), metadata.get("transept.aggregate")];
  if (key === undefined || aggregate === undefined) return undefined;
  try {
    const keys: { value: unknown }[] = JSON.parse(key).keys;
    const texts = keys.map(({ value }) => (value === null ? null : String(value)));
    return texts.length === 0 ? undefined : { keys: texts, aggregate: String(JSON.parse(aggregate).name) };
  } catch {
    return undefined;
  }
}

export function columnsOf(fields: readonly Field[]): Column[] {
  return fields.map((field) => ({
    name: field.name,
    type: DataType.isDictionary(field.type) ? field.type.dictionary : field.type,
    transposed: transposedOf(field),
  }));
}

export function isNumeric({ type }: Column): boolean {
  return DataType.isInt(type) || DataType.isFloat(type) || DataType.isDecimal(type);
}

/** It can be sorted, and be a key. */
export function isOrdered({ type }: Column): boolean {
  return !type.children?.length && !DataType.isInterval(type);
}

const UNITS = {
  [TimeUnit.SECOND]: "s",
  [TimeUnit.MILLISECOND]: "ms",
  [TimeUnit.MICROSECOND]: "µs",
  [TimeUnit.NANOSECOND]: "ns",
};

export function typeLabel({ type }: Column): string {
  if (DataType.isFloat(type))
    return `float${{ [Precision.HALF]: 16, [Precision.SINGLE]: 32, [Precision.DOUBLE]: 64 }[type.precision]}`;
  if (DataType.isTimestamp(type)) return `timestamp ${UNITS[type.unit as TimeUnit]}`;
  // Whatever its unit, a duration is read in nanoseconds.
  if (DataType.isDuration(type)) return "duration ns";
  if (DataType.isDecimal(type)) return `decimal(${type.precision}, ${type.scale})`;
  if (DataType.isDate(type)) return "date";
  if (DataType.isTime(type)) return "time";
  const name = String(type)
    .replace(/[<[].*/s, "")
    .toLowerCase();
  return name.includes("utf8") ? "string" : name.replace(/^(large|fixedsize)|view$/g, "");
}
