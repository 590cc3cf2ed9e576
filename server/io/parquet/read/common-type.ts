/** The type of a column that files hold in different types. */
import {
  type DataType,
  type Field,
  FLOAT64,
  type IntegerKind,
  isFloat,
  isInteger,
  NANOS_PER_UNIT,
  typeName,
} from "../../../../workers/columns/types.js";

const MOST_DIGITS = 76;

function bitsOf({ kind }: DataType): number {
  return Number(kind.replace(/\D+/, ""));
}

/** The digits before and after the point. */
function digitsOf(type: DataType): [whole: number, scale: number] {
  if (type.kind === "decimal") return [type.precision - type.scale, type.scale];
  return [Math.ceil(Math.log10(2) * (bitsOf(type) - (type.kind.startsWith("u") ? 0 : 1))), 0];
}

function commonDecimal(a: DataType, b: DataType): DataType | undefined {
  const [[wholeA, scaleA], [wholeB, scaleB]] = [digitsOf(a), digitsOf(b)];
  const scale = Math.max(scaleA, scaleB);
  const precision = Math.max(wholeA, wholeB) + scale;
  return precision > MOST_DIGITS ? undefined : { kind: "decimal", precision, scale, bits: precision > 38 ? 256 : 128 };
}

function commonInteger(a: DataType, b: DataType): DataType | undefined {
  const isUnsigned = (type: DataType): boolean => type.kind.startsWith("u");
  if (isUnsigned(a) === isUnsigned(b)) return bitsOf(a) > bitsOf(b) ? a : b;
  const bits = Math.max(...[a, b].map((type) => bitsOf(type) * (isUnsigned(type) ? 2 : 1)));
  return bits > 64 ? commonDecimal(a, b) : { kind: `int${bits}` as IntegerKind };
}

/** Both fields have the first one's name. */
export function commonField(a: Field, b: Field): Field | undefined {
  const type = commonType(a.type, b.type);
  return type && { ...a, type, required: a.required && b.required };
}

function commonStruct(a: readonly Field[], b: readonly Field[]): DataType | undefined {
  const fields = a.map((own) => {
    const other = b.find(({ name }) => name === own.name);
    return other === undefined ? { ...own, required: false } : commonField(own, other);
  });
  const added = b.filter(({ name }) => !a.some((own) => own.name === name));
  if (!fields.every((field) => field !== undefined)) return undefined;
  return { kind: "struct", fields: [...fields, ...added.map((field) => ({ ...field, required: false }))] };
}

/** The narrowest type that holds the values of both, if there is one. Only a finer unit of time can still overflow. */
function commonType(a: DataType, b: DataType): DataType | undefined {
  if (b.kind === "null" || JSON.stringify(a) === JSON.stringify(b)) return a;
  if (a.kind === "null") return b;
  if (a.kind === "list" && b.kind === "list") {
    const item = commonField(a.item, b.item);
    const isMap = a.layout?.name === "map" && b.layout?.name === "map";
    return item && (isMap ? { ...a, item } : { kind: "list", item });
  }
  if (a.kind === "struct" && b.kind === "struct") return commonStruct(a.fields, b.fields);
  const { layout: _, ...plain } = a;
  if (typeName(a) === typeName(b)) return plain;
  const both = (test: (type: DataType) => boolean): boolean => test(a) && test(b);
  if (both(isInteger)) return commonInteger(a, b);
  if (both((type) => isInteger(type) || type.kind === "decimal")) return commonDecimal(a, b);
  if (both((type) => isFloat(type) || (isInteger(type) && bitsOf(type) < 64))) return FLOAT64;
  if (a.kind !== b.kind || a.kind === "interval" || b.kind === "interval" || !("unit" in a && "unit" in b))
    return undefined;
  if (a.kind === "timestamp" && b.kind === "timestamp" && (a.zone === null) !== (b.zone === null)) return undefined;
  return { ...a, unit: NANOS_PER_UNIT[a.unit] < NANOS_PER_UNIT[b.unit] ? a.unit : b.unit };
}
