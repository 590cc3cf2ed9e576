/** From the text of an Avro schema, by way of avsc, to the plain data that the pool follows. */
import avro from "avsc";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { AvroLeaf, AvroRecord, AvroSchema } from "../../../workers/codecs/kafka/avro-types.js";
import { BOOL, type DataType, FLOAT64, INT32, INT64, STRING } from "../../../workers/columns/types.js";

const BINARY: DataType = { kind: "binary" };
const MOST_DIGITS = { 128: 38, 256: 76 };

const PLAIN_TYPES: Readonly<Record<AvroLeaf["kind"], DataType>> = {
  boolean: BOOL,
  int: INT32,
  long: INT64,
  float: { kind: "float32" },
  double: FLOAT64,
  string: STRING,
  enum: STRING,
  bytes: BINARY,
  fixed: BINARY,
};

/** By logical type, and then the type that it must be written as. */
const LOGICAL_TYPES: Readonly<Record<string, readonly [AvroLeaf["kind"], DataType]>> = {
  date: ["int", { kind: "date" }],
  "time-millis": ["int", { kind: "time", unit: "ms" }],
  "time-micros": ["long", { kind: "time", unit: "us" }],
  "timestamp-millis": ["long", { kind: "timestamp", unit: "ms", zone: "UTC" }],
  "timestamp-micros": ["long", { kind: "timestamp", unit: "us", zone: "UTC" }],
  "timestamp-nanos": ["long", { kind: "timestamp", unit: "ns", zone: "UTC" }],
  "local-timestamp-millis": ["long", { kind: "timestamp", unit: "ms", zone: null }],
  "local-timestamp-micros": ["long", { kind: "timestamp", unit: "us", zone: null }],
  "local-timestamp-nanos": ["long", { kind: "timestamp", unit: "ns", zone: null }],
};

interface Annotation {
  readonly logicalType: string;
  readonly precision?: number;
  readonly scale?: number;
}

/** avsc forgets a logical type unless a class is given for it. This one only remembers. */
class Annotated extends avro.types.LogicalType {
  readonly annotation: Annotation;

  constructor(schema: avro.Schema, options: unknown) {
    super(schema, options);
    this.annotation = schema as unknown as Annotation;
  }

  protected override _fromValue(value: unknown): unknown {
    return value;
  }

  protected override _toValue(value: unknown): unknown {
    return value;
  }
}

/** As Avro says, a logical type that makes no sense is ignored. */
function logicalTypeOf(kind: AvroLeaf["kind"], { logicalType, precision = 0, scale = 0 }: Annotation): DataType {
  if (logicalType !== "decimal") {
    const [written, type] = LOGICAL_TYPES[logicalType];
    return written === kind ? type : PLAIN_TYPES[kind];
  }
  const isSound = Number.isInteger(precision) && Number.isInteger(scale) && scale >= 0 && scale <= precision;
  if (PLAIN_TYPES[kind] !== BINARY || !isSound || precision < 1 || precision > MOST_DIGITS[256])
    return PLAIN_TYPES[kind];
  return { kind: "decimal", precision, scale, bits: precision <= MOST_DIGITS[128] ? 128 : 256 };
}

function plainSchema(type: avro.Type, records: Map<avro.Type, AvroRecord>): AvroSchema {
  const { types } = avro;
  const plain = (inner: avro.Type): AvroSchema => plainSchema(inner, records);
  if (type instanceof Annotated) {
    const written = plain(type.underlyingType);
    return "type" in written ? { ...written, type: logicalTypeOf(written.kind, type.annotation) } : written;
  }
  if (type instanceof types.RecordType) {
    const known = records.get(type);
    if (known !== undefined) return known;
    const record: AvroRecord = { kind: "record", fields: [] };
    records.set(type, record);
    for (const field of type.fields) {
      const fallback =
        field.defaultValue() === undefined ? undefined : new Uint8Array(field.type.toBuffer(field.defaultValue()));
      record.fields.push({ name: field.name, aliases: field.aliases, schema: plain(field.type), fallback });
    }
    return record;
  }
  if (type instanceof types.WrappedUnionType) return { kind: "union", branches: type.types.map(plain) };
  if (type instanceof types.ArrayType) return { kind: "array", items: plain(type.itemsType) };
  if (type instanceof types.MapType) return { kind: "map", items: plain(type.valuesType) };
  if (type instanceof types.EnumType) return { kind: "enum", symbols: type.symbols, type: STRING };
  if (type instanceof types.FixedType) return { kind: "fixed", size: type.size, type: BINARY };
  const kind = type.typeName as Exclude<AvroLeaf["kind"], "enum" | "fixed"> | "null";
  return kind === "null" ? { kind } : { kind, type: PLAIN_TYPES[kind] };
}

/** The last of these schemas, which may use the types that the others name. */
export function parseAvroSchema(texts: readonly string[]): AvroSchema {
  const logicalTypes = Object.fromEntries(["decimal", ...Object.keys(LOGICAL_TYPES)].map((name) => [name, Annotated]));
  const options = { registry: {}, logicalTypes, wrapUnions: true, omitRecordMethods: true };
  try {
    const types = texts.map((text) => avro.Type.forSchema(JSON.parse(text), options));
    return plainSchema(types[types.length - 1], new Map());
  } catch (caught) {
    throw invalid(`The Avro schema is not valid (${TranseptError.from(caught).message.slice(0, 300)}). Correct it.`);
  }
}
