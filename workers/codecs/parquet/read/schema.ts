/** From a file's schema to the columns that it holds. */
import type { SchemaElement, SchemaTree } from "hyparquet";
import { type DataType, type Field, INT32, INT64, type IntegerKind, STRING } from "../../../columns/types.js";

/** A top-level column of a file. */
export interface StoredColumn {
  readonly field: Field;
  /** Its part of the file's schema, depth first. */
  readonly elements: readonly SchemaElement[];
  /** Which chunks of a row group are its own: one for each leaf. */
  readonly firstLeaf: number;
  readonly leafCount: number;
}

const UNITS = { MILLIS: "ms", MICROS: "us", NANOS: "ns" } as const;
const BINARY: DataType = { kind: "binary" };
const MOST_DIGITS = 76;

/** What the annotations of older files mean. */
const CONVERTED_TYPES: Readonly<Record<string, DataType>> = {
  UTF8: STRING,
  ENUM: STRING,
  JSON: STRING,
  DATE: { kind: "date" },
  TIME_MILLIS: { kind: "time", unit: "ms" },
  TIME_MICROS: { kind: "time", unit: "us" },
  TIMESTAMP_MILLIS: { kind: "timestamp", unit: "ms", zone: "UTC" },
  TIMESTAMP_MICROS: { kind: "timestamp", unit: "us", zone: "UTC" },
  INT_8: { kind: "int8" },
  INT_16: { kind: "int16" },
  UINT_8: { kind: "uint8" },
  UINT_16: { kind: "uint16" },
  UINT_32: { kind: "uint32" },
  UINT_64: { kind: "uint64" },
};

function decimalType({ type }: SchemaElement, declared: number, scale: number): DataType {
  // Deephaven marks whole numbers of any size so.
  const precision = type === "BYTE_ARRAY" && declared === 1 && scale === 0 ? MOST_DIGITS : declared;
  return { kind: "decimal", precision: Math.min(precision, MOST_DIGITS), scale, bits: precision > 38 ? 256 : 128 };
}

function annotatedType(element: SchemaElement): DataType | undefined {
  const { logical_type: logical, converted_type: converted } = element;
  switch (logical?.type) {
    case "STRING":
    case "ENUM":
    case "JSON":
      return STRING;
    case "NULL":
      return { kind: "null" };
    case "DATE":
      return { kind: "date" };
    case "FLOAT16":
      return { kind: "float32", layout: { name: "float16" } };
    case "DECIMAL":
      return decimalType(element, logical.precision, logical.scale);
    case "TIME":
      return { kind: "time", unit: UNITS[logical.unit] };
    case "TIMESTAMP":
      return { kind: "timestamp", unit: UNITS[logical.unit], zone: logical.isAdjustedToUTC ? "UTC" : null };
    case "INTEGER":
      if (![8, 16, 32, 64].includes(logical.bitWidth)) throw new Error(`an integer has ${logical.bitWidth} bits`);
      return { kind: `${logical.isSigned ? "" : "u"}int${logical.bitWidth}` as IntegerKind };
    default:
      if (converted === "DECIMAL") return decimalType(element, element.precision ?? MOST_DIGITS, element.scale ?? 0);
      return converted && CONVERTED_TYPES[converted];
  }
}

function leafType(element: SchemaElement, isLegacy: boolean): DataType {
  const annotated = annotatedType(element);
  if (annotated !== undefined) return annotated;
  switch (element.type) {
    case "BOOLEAN":
      return { kind: "bool" };
    case "INT32":
      return INT32;
    case "INT64":
      return INT64;
    case "INT96":
      // Spark writes the year 9999 for "never", and nanoseconds cannot hold it.
      return { kind: "timestamp", unit: "us", zone: null };
    case "FLOAT":
      return { kind: "float32" };
    case "DOUBLE":
      return { kind: "float64" };
    case "BYTE_ARRAY":
      return isLegacy ? STRING : BINARY;
    case "FIXED_LEN_BYTE_ARRAY":
      return isLegacy ? STRING : { ...BINARY, layout: { name: "fixedSize", size: element.type_length ?? 0 } };
    default:
      throw new Error(`the column ${JSON.stringify(element.name)} has no known type`);
  }
}

function isRepeated(node: SchemaTree): boolean {
  return node.element.repetition_type === "REPEATED";
}

/** Whether a group is a list or a map, rather than a struct. */
function collectionKind({ element, children }: SchemaTree): "LIST" | "MAP" | undefined {
  if (children.length !== 1 || !isRepeated(children[0])) return undefined;
  const annotation = element.logical_type?.type ?? element.converted_type;
  if (annotation === "LIST") return annotation;
  return annotation === "MAP" || annotation === "MAP_KEY_VALUE" ? "MAP" : undefined;
}

/** Whether a list's repeated node only wraps the item. In the older two-level forms it is the item itself. */
function wrapsItem(list: SchemaTree): boolean {
  const [{ element, children }] = list.children;
  if (children.length !== 1) return false;
  if (isRepeated(children[0])) return element.converted_type === undefined && element.logical_type === undefined;
  return element.name !== "array" && element.name !== `${list.element.name}_tuple`;
}

/** The type of one occurrence of a node. */
function typeOf(node: SchemaTree, isLegacy: boolean): DataType {
  if (node.children.length === 0) return leafType(node.element, isLegacy);
  const kind = collectionKind(node);
  if (kind === undefined) return { kind: "struct", fields: node.children.map((child) => fieldOf(child, isLegacy)) };
  const [repeated] = node.children;
  if (wrapsItem(node)) return { kind: "list", item: fieldOf(repeated.children[0], isLegacy) };
  const item = { name: repeated.element.name, type: typeOf(repeated, isLegacy), required: true };
  const isMap = kind === "MAP" && item.type.kind === "struct" && item.type.fields.length === 2;
  return isMap ? { kind: "list", item, layout: { name: "map", keysSorted: false } } : { kind: "list", item };
}

function fieldOf(node: SchemaTree, isLegacy: boolean): Field {
  const { name, repetition_type: repetition } = node.element;
  const type = typeOf(node, isLegacy);
  if (isRepeated(node)) return { name, type: { kind: "list", item: { name, type, required: true } }, required: true };
  return repetition === "REQUIRED" ? { name, type, required: true } : { name, type };
}

/**
 * A node's elements with only what says how values are stored: leaves lose their annotations, and a map is a list
 * of pairs. Decoding by these leaves the meaning of a value to `fromPhysical`, whichever decoder ran.
 */
function physicalElements(node: SchemaTree, name: string): SchemaElement[] {
  const { type, type_length, repetition_type } = node.element;
  if (node.children.length === 0) {
    if (type === "INT96") return [{ name, repetition_type, type: "FIXED_LEN_BYTE_ARRAY", type_length: 12 }];
    if (type !== "FIXED_LEN_BYTE_ARRAY") return [{ name, repetition_type, type }];
    // Half floats keep theirs, since the Arrow codec knows how to widen them.
    const logical_type = node.element.logical_type?.type === "FLOAT16" ? node.element.logical_type : undefined;
    return [{ name, repetition_type, type, type_length, logical_type }];
  }
  const group = { name, repetition_type, num_children: node.children.length };
  if (collectionKind(node) === undefined)
    return [group, ...node.children.flatMap((child, at) => physicalElements(child, `field${at}`))];
  const [repeated] = node.children;
  const list: SchemaElement = { ...group, converted_type: "LIST" };
  if (!wrapsItem(node)) return [list, ...physicalElements(repeated, "array")];
  const wrapper: SchemaElement = { name: "list", repetition_type: "REPEATED", num_children: 1 };
  return [list, wrapper, ...physicalElements(repeated.children[0], "element")];
}

/** In a legacy file, bytes without an annotation are text. */
export function storedColumns(root: SchemaTree, isLegacy: boolean): StoredColumn[] {
  let leaves = 0;
  return root.children.map((node) => {
    const elements = physicalElements(node, "column");
    const leafCount = elements.filter((element) => element.num_children === undefined).length;
    leaves += leafCount;
    return { field: fieldOf(node, isLegacy), elements, firstLeaf: leaves - leafCount, leafCount };
  });
}
