import { Date as DateType } from "apache-arrow/fb/date";
import { DateUnit } from "apache-arrow/fb/date-unit";
import { Decimal } from "apache-arrow/fb/decimal";
import { DictionaryEncoding } from "apache-arrow/fb/dictionary-encoding";
import { Duration } from "apache-arrow/fb/duration";
import { Field as FieldTable } from "apache-arrow/fb/field";
import { FixedSizeBinary } from "apache-arrow/fb/fixed-size-binary";
import { FixedSizeList } from "apache-arrow/fb/fixed-size-list";
import { FloatingPoint } from "apache-arrow/fb/floating-point";
import { Int } from "apache-arrow/fb/int";
import { Interval } from "apache-arrow/fb/interval";
import { Map as MapType } from "apache-arrow/fb/map";
import { Precision } from "apache-arrow/fb/precision";
import { Schema } from "apache-arrow/fb/schema";
import { Time } from "apache-arrow/fb/time";
import { Timestamp } from "apache-arrow/fb/timestamp";
import { Type } from "apache-arrow/fb/type";
import { Union } from "apache-arrow/fb/union";
import { UnionMode } from "apache-arrow/fb/union-mode";
import type { Builder } from "flatbuffers";
import type { DataType, Field } from "../../columns/types.js";
import { writeMetadata, writeText, writeVector } from "./flatbuffer.js";
import { arrowChildrenOf, arrowWidthOf, entryTypeOf, INTERVAL_UNITS, TIME_UNITS } from "./layouts.js";
import type { ArrowSchema } from "./read-schema.js";

/** Arrow's types without parameters, by our kind and layout. */
const BARE_TYPES: Readonly<Record<string, Type>> = {
  null: Type.Null,
  bool: Type.Bool,
  string: Type.Utf8,
  "string large": Type.LargeUtf8,
  "string view": Type.Utf8View,
  binary: Type.Binary,
  "binary large": Type.LargeBinary,
  "binary view": Type.BinaryView,
  list: Type.List,
  "list large": Type.LargeList,
  "list view": Type.ListView,
  "list largeView": Type.LargeListView,
  struct: Type.Struct_,
};

function writeInt(builder: Builder, type: DataType): number {
  return Int.createInt(builder, arrowWidthOf(type) * 8, type.kind.startsWith("int"));
}

function writeType(builder: Builder, type: DataType): [Type, number] {
  const { layout } = type;
  const bare =
    layout?.name === "runEnd" ? Type.RunEndEncoded : BARE_TYPES[layout ? `${type.kind} ${layout.name}` : type.kind];
  if (bare !== undefined) {
    builder.startObject(0);
    return [bare, builder.endObject()];
  }
  if (layout?.name === "map") return [Type.Map, MapType.createMap(builder, layout.keysSorted)];
  if (layout?.name === "fixedSize") {
    return type.kind === "list"
      ? [Type.FixedSizeList, FixedSizeList.createFixedSizeList(builder, layout.size)]
      : [Type.FixedSizeBinary, FixedSizeBinary.createFixedSizeBinary(builder, layout.size)];
  }
  switch (type.kind) {
    case "float32":
      return [
        Type.FloatingPoint,
        FloatingPoint.createFloatingPoint(builder, layout ? Precision.HALF : Precision.SINGLE),
      ];
    case "float64":
      return [Type.FloatingPoint, FloatingPoint.createFloatingPoint(builder, Precision.DOUBLE)];
    case "decimal":
      return [Type.Decimal, Decimal.createDecimal(builder, type.precision, type.scale, type.bits)];
    case "date":
      return [Type.Date, DateType.createDate(builder, layout ? DateUnit.MILLISECOND : DateUnit.DAY)];
    case "time":
      return [Type.Time, Time.createTime(builder, TIME_UNITS.indexOf(type.unit), arrowWidthOf(type) * 8)];
    case "timestamp": {
      const zone = type.zone === null ? 0 : writeText(builder, type.zone);
      return [Type.Timestamp, Timestamp.createTimestamp(builder, TIME_UNITS.indexOf(type.unit), zone)];
    }
    case "duration":
      return [Type.Duration, Duration.createDuration(builder, TIME_UNITS.indexOf(type.unit))];
    case "interval":
      return [Type.Interval, Interval.createInterval(builder, INTERVAL_UNITS.indexOf(type.unit))];
    case "union": {
      const typeIds = Union.createTypeIdsVector(builder, [...type.typeIds]);
      return [Type.Union, Union.createUnion(builder, type.dense ? UnionMode.Dense : UnionMode.Sparse, typeIds)];
    }
    default:
      return [Type.Int, writeInt(builder, type)];
  }
}

/** Writes a schema whose layouts suit their types. Dictionaries are numbered in order, inner ones first. */
export function writeSchema(builder: Builder, { fields, metadata }: ArrowSchema): number {
  let nextDictionary = 0n;

  function writeEncoding({ layout }: DataType): number {
    if (layout?.name !== "dictionary") return 0;
    const index = writeInt(builder, { kind: layout.index });
    DictionaryEncoding.startDictionaryEncoding(builder);
    DictionaryEncoding.addId(builder, nextDictionary++);
    DictionaryEncoding.addIndexType(builder, index);
    DictionaryEncoding.addIsOrdered(builder, layout.ordered);
    return DictionaryEncoding.endDictionaryEncoding(builder);
  }

  function writeField(field: Field): number {
    const type = entryTypeOf(field.type);
    const children = writeVector(builder, arrowChildrenOf(type).map(writeField));
    const encoding = writeEncoding(field.type);
    const [typeNumber, details] = writeType(builder, type);
    const name = writeText(builder, field.name);
    const pairs = writeMetadata(builder, field.metadata);
    FieldTable.startField(builder);
    FieldTable.addName(builder, name);
    FieldTable.addType(builder, details);
    FieldTable.addDictionary(builder, encoding);
    FieldTable.addChildren(builder, children);
    FieldTable.addCustomMetadata(builder, pairs);
    FieldTable.addTypeType(builder, typeNumber);
    FieldTable.addNullable(builder, field.required !== true);
    return FieldTable.endField(builder);
  }

  const fieldVector = writeVector(builder, fields.map(writeField));
  const pairs = writeMetadata(builder, metadata);
  Schema.startSchema(builder);
  Schema.addFields(builder, fieldVector);
  Schema.addCustomMetadata(builder, pairs);
  return Schema.endSchema(builder);
}
