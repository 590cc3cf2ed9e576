/** Types are plain data, so that they cross to a worker as they are. */

export type IntegerKind = "int8" | "int16" | "int32" | "int64" | "uint8" | "uint16" | "uint32" | "uint64";
export type FloatKind = "float32" | "float64";
export type TimeUnit = "s" | "ms" | "us" | "ns";

/** How Arrow laid a column out, where that was not the plain way. Only the Arrow codec reads it. */
export type ArrowLayout =
  | { readonly name: "float16" | "date64" | "large" | "view" | "largeView" }
  | { readonly name: "fixedSize"; readonly size: number }
  | { readonly name: "map"; readonly keysSorted: boolean }
  | { readonly name: "dictionary"; readonly index: IntegerKind; readonly ordered: boolean; readonly of?: ArrowLayout }
  | { readonly name: "runEnd"; readonly runEnds: Field; readonly values: Field };

export type DataType = { readonly layout?: ArrowLayout } & (
  | { readonly kind: "null" | "bool" | IntegerKind | FloatKind | "string" | "binary" | "date" }
  | { readonly kind: "decimal"; readonly precision: number; readonly scale: number; readonly bits: 32 | 64 | 128 | 256 }
  | { readonly kind: "timestamp"; readonly unit: TimeUnit; readonly zone: string | null }
  | { readonly kind: "time" | "duration"; readonly unit: TimeUnit }
  | { readonly kind: "interval"; readonly unit: "yearMonth" | "dayTime" | "monthDayNano" }
  | { readonly kind: "list"; readonly item: Field }
  | { readonly kind: "struct"; readonly fields: readonly Field[] }
  | {
      readonly kind: "union";
      readonly fields: readonly Field[];
      readonly typeIds: readonly number[];
      readonly dense: boolean;
    }
);

/** Pairs rather than an object, since Arrow allows any key, and the same key twice. */
export type Metadata = readonly (readonly [key: string, value: string])[];

export interface Field {
  readonly name: string;
  readonly type: DataType;
  /** The source declared that there are no nulls. Only codecs heed it, and only where it still holds. */
  readonly required?: boolean;
  readonly metadata?: Metadata;
}

export const BOOL: DataType = { kind: "bool" };
export const INT32: DataType = { kind: "int32" };
export const INT64: DataType = { kind: "int64" };
export const UINT32: DataType = { kind: "uint32" };
export const FLOAT64: DataType = { kind: "float64" };
export const STRING: DataType = { kind: "string" };
export const INSTANT: DataType = { kind: "timestamp", unit: "ns", zone: "UTC" };

export const NANOS_PER_UNIT: Readonly<Record<TimeUnit, bigint>> = {
  s: 1_000_000_000n,
  ms: 1_000_000n,
  us: 1_000n,
  ns: 1n,
};

export function listOf(item: DataType): DataType {
  return { kind: "list", item: { name: "item", type: item } };
}

export function isInteger(type: DataType): boolean {
  return type.kind.startsWith("int") ? type.kind !== "interval" : type.kind.startsWith("uint");
}

export function isFloat(type: DataType): boolean {
  return type.kind === "float32" || type.kind === "float64";
}

export function isNumeric(type: DataType): boolean {
  return isInteger(type) || isFloat(type) || type.kind === "decimal";
}

export function isNested(type: DataType): boolean {
  return type.kind === "list" || type.kind === "struct" || type.kind === "union";
}

/** Whether values of the type can be sorted. */
export function isOrdered(type: DataType): boolean {
  return type.kind === "list" ? isOrdered(type.item.type) : !isNested(type) && type.kind !== "interval";
}

/** The type as messages and `transept schema` show it. Two types of one name are stored alike. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `decimal${type.bits === 128 ? "" : type.bits}(${type.precision},${type.scale})`;
    case "timestamp":
      return `timestamp[${type.unit}${type.zone === null ? "" : `,${type.zone}`}]`;
    case "time":
    case "duration":
    case "interval":
      return `${type.kind}[${type.unit}]`;
    case "list":
      return `list<${typeName(type.item.type)}>`;
    case "struct":
    case "union":
      return `${type.kind}<${type.fields.map((field) => `${field.name}:${typeName(field.type)}`).join(",")}>`;
    default:
      return type.kind;
  }
}

/** Whether two columns hold the same kind of value, whatever their Arrow layout and the zone they are shown in. */
export function sameType(a: DataType, b: DataType): boolean {
  if (a.kind === "timestamp" && b.kind === "timestamp")
    return a.unit === b.unit && (a.zone === null) === (b.zone === null);
  return typeName(a) === typeName(b);
}
