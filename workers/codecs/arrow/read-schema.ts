import { Date as DateType } from "apache-arrow/fb/date";
import { DateUnit } from "apache-arrow/fb/date-unit";
import { Decimal } from "apache-arrow/fb/decimal";
import { Duration } from "apache-arrow/fb/duration";
import { Endianness } from "apache-arrow/fb/endianness";
import type { Field as FieldTable } from "apache-arrow/fb/field";
import { FixedSizeBinary } from "apache-arrow/fb/fixed-size-binary";
import { FixedSizeList } from "apache-arrow/fb/fixed-size-list";
import { FloatingPoint } from "apache-arrow/fb/floating-point";
import { Int } from "apache-arrow/fb/int";
import { Interval } from "apache-arrow/fb/interval";
import { Map as MapType } from "apache-arrow/fb/map";
import type { Schema } from "apache-arrow/fb/schema";
import { Time } from "apache-arrow/fb/time";
import { Timestamp } from "apache-arrow/fb/timestamp";
import { Type } from "apache-arrow/fb/type";
import { Union } from "apache-arrow/fb/union";
import { UnionMode } from "apache-arrow/fb/union-mode";
import { invalid } from "../../../errors/transept-error.js";
import type { ArrowLayout, DataType, Field, IntegerKind, Metadata } from "../../columns/types.js";
import { malformed, present, readMetadata } from "./flatbuffer.js";
import { arrowWidthOf, entryTypeOf, INTERVAL_UNITS, TIME_UNITS, withLayout } from "./layouts.js";

export interface ArrowSchema {
  readonly fields: readonly Field[];
  readonly metadata?: Metadata;
}

/** A schema, and how its stream numbers the dictionaries. */
export interface StreamSchema extends ArrowSchema {
  readonly dictionaryIds: Map<ArrowLayout, bigint>;
  readonly entryTypes: Map<bigint, DataType>;
}

const MOST_DEPTH = 64;
const MOST_TYPE_ID = 127;
const MOST_DIGITS: Readonly<Record<number, number>> = { 32: 9, 64: 18, 128: 38, 256: 76 };
const FLOATS: readonly DataType[] = [
  { kind: "float32", layout: { name: "float16" } },
  { kind: "float32" },
  { kind: "float64" },
];

function integerKind(int: Int): IntegerKind {
  const bits = int.bitWidth();
  if (bits !== 8 && bits !== 16 && bits !== 32 && bits !== 64) throw malformed(`an integer has ${bits} bits`);
  return int.isSigned() ? `int${bits}` : `uint${bits}`;
}

function fixedSize(size: number): ArrowLayout {
  if (size < 0) throw malformed(`a fixed size is ${size}`);
  return { name: "fixedSize", size };
}

function list(children: readonly Field[], layout?: ArrowLayout): DataType {
  if (children.length !== 1) throw malformed(`a list has ${children.length} children`);
  return withLayout({ kind: "list", item: children[0] }, layout);
}

/** `details` fills in the flatbuffer table that has the type's parameters. */
type TypeReader = (details: <Table>(table: Table) => Table, children: readonly Field[]) => DataType;

const TYPE_READERS: Readonly<Partial<Record<Type, TypeReader>>> = {
  [Type.Null]: () => ({ kind: "null" }),
  [Type.Bool]: () => ({ kind: "bool" }),
  [Type.Int]: (details) => ({ kind: integerKind(details(new Int())) }),
  [Type.FloatingPoint]: (details) => present(FLOATS[details(new FloatingPoint()).precision()], "a float's precision"),
  [Type.Utf8]: () => ({ kind: "string" }),
  [Type.LargeUtf8]: () => ({ kind: "string", layout: { name: "large" } }),
  [Type.Utf8View]: () => ({ kind: "string", layout: { name: "view" } }),
  [Type.Binary]: () => ({ kind: "binary" }),
  [Type.LargeBinary]: () => ({ kind: "binary", layout: { name: "large" } }),
  [Type.BinaryView]: () => ({ kind: "binary", layout: { name: "view" } }),
  [Type.FixedSizeBinary]: (details) => ({
    kind: "binary",
    layout: fixedSize(details(new FixedSizeBinary()).byteWidth()),
  }),
  [Type.Decimal](details) {
    const decimal = details(new Decimal());
    const [precision, scale, bits] = [decimal.precision(), decimal.scale(), decimal.bitWidth()];
    if (!(precision >= 1 && precision <= MOST_DIGITS[bits]) || Math.abs(scale) > 1000)
      throw malformed(`a decimal of ${bits} bits has precision ${precision} and scale ${scale}`);
    return { kind: "decimal", precision, scale, bits: bits as 32 | 64 | 128 | 256 };
  },
  [Type.Date]: (details) =>
    details(new DateType()).unit() === DateUnit.DAY ? { kind: "date" } : { kind: "date", layout: { name: "date64" } },
  [Type.Time](details) {
    const time = details(new Time());
    const type: DataType = { kind: "time", unit: present(TIME_UNITS[time.unit()], "a time's unit") };
    if (time.bitWidth() !== arrowWidthOf(type) * 8) throw malformed("a time's width does not suit its unit");
    return type;
  },
  [Type.Timestamp](details) {
    const timestamp = details(new Timestamp());
    const unit = present(TIME_UNITS[timestamp.unit()], "a timestamp's unit");
    return { kind: "timestamp", unit, zone: timestamp.timezone() || null };
  },
  [Type.Duration]: (details) => ({
    kind: "duration",
    unit: present(TIME_UNITS[details(new Duration()).unit()], "a duration's unit"),
  }),
  [Type.Interval]: (details) => ({
    kind: "interval",
    unit: present(INTERVAL_UNITS[details(new Interval()).unit()], "an interval's unit"),
  }),
  [Type.List]: (_, children) => list(children),
  [Type.LargeList]: (_, children) => list(children, { name: "large" }),
  [Type.ListView]: (_, children) => list(children, { name: "view" }),
  [Type.LargeListView]: (_, children) => list(children, { name: "largeView" }),
  [Type.FixedSizeList]: (details, children) => list(children, fixedSize(details(new FixedSizeList()).listSize())),
  [Type.Map](details, children) {
    const entry = children[0]?.type;
    if (entry?.kind !== "struct" || entry.fields.length !== 2 || entry.layout !== undefined)
      throw malformed("a map's entries are not pairs");
    return list(children, { name: "map", keysSorted: details(new MapType()).keysSorted() });
  },
  [Type.Struct_]: (_, fields) => ({ kind: "struct", fields }),
  [Type.Union](details, fields) {
    const union = details(new Union());
    const listed = union.typeIdsLength();
    const typeIds = fields.map((_, index) => (listed === fields.length ? (union.typeIds(index) ?? -1) : index));
    const areSound = new Set(typeIds).size === fields.length && typeIds.every((id) => id >= 0 && id <= MOST_TYPE_ID);
    if (!areSound || (listed !== 0 && listed !== fields.length)) throw malformed("a union's type ids do not suit it");
    return { kind: "union", fields, typeIds, dense: union.mode() === UnionMode.Dense };
  },
  [Type.RunEndEncoded](_, children) {
    const [runEnds, values] = children;
    if (children.length !== 2 || !/^int(16|32|64)$/.test(runEnds.type.kind) || runEnds.type.layout !== undefined)
      throw malformed("a run-end encoded column lacks its run ends or its values");
    return withLayout(values.type, { name: "runEnd", runEnds, values });
  },
};

function readField(table: FieldTable, schema: StreamSchema, depth: number): Field {
  if (depth > MOST_DEPTH) throw invalid(`An Arrow type is nested more than ${MOST_DEPTH} deep. Flatten it.`);
  const children: Field[] = [];
  for (let index = 0, count = table.childrenLength(); index < count; index++)
    children.push(readField(present(table.children(index), "a child field"), schema, depth + 1));
  const readType = TYPE_READERS[table.typeType()];
  if (readType === undefined) throw malformed(`there is no type number ${table.typeType()}`);
  let type = readType((details) => present(table.type(details), "a field's type"), children);

  const encoding = table.dictionary();
  if (encoding !== null) {
    const indexType = encoding.indexType();
    const index = indexType === null ? "int32" : integerKind(indexType);
    const of = type.layout && { of: type.layout };
    const layout: ArrowLayout = { name: "dictionary", index, ordered: encoding.isOrdered(), ...of };
    type = withLayout(type, layout);
    const shared = schema.entryTypes.get(encoding.id());
    if (shared !== undefined && JSON.stringify(shared) !== JSON.stringify(entryTypeOf(type)))
      throw malformed(`fields of different types share dictionary ${encoding.id()}`);
    schema.dictionaryIds.set(layout, encoding.id());
    schema.entryTypes.set(encoding.id(), entryTypeOf(type));
  }
  const metadata = readMetadata(table);
  return {
    name: table.name() ?? "",
    type,
    ...(table.nullable() ? {} : { required: true }),
    ...(metadata && { metadata }),
  };
}

export function readSchema(table: Schema): StreamSchema {
  if (table.endianness() !== Endianness.Little)
    throw invalid("The Arrow data is big-endian. Convert it to little-endian first, as pyarrow does on reading.");
  const fields: Field[] = [];
  const schema: StreamSchema = {
    fields,
    metadata: readMetadata(table),
    dictionaryIds: new Map(),
    entryTypes: new Map(),
  };
  for (let index = 0, count = table.fieldsLength(); index < count; index++)
    fields.push(readField(present(table.fields(index), "a field"), schema, 1));
  return schema;
}
