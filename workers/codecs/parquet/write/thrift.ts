/**
 * Parquet's Thrift structures, as hyparquet's codec has them: objects keyed by field number, in ascending order.
 *
 * Footers are joined at this level because hyparquet's named form rounds the statistics of times and decimals.
 */
import { deserializeTCompactProtocol } from "hyparquet/src/thrift.js";
import { ByteWriter } from "hyparquet-writer/src/bytewriter.js";
import { serializeTCompactProtocol, ThriftStruct } from "hyparquet-writer/src/thrift.js";

export type Struct = Parameters<typeof serializeTCompactProtocol>[1];

export const FILE = {
  version: "field_1",
  schema: "field_2",
  rows: "field_3",
  rowGroups: "field_4",
  keyValues: "field_5",
  createdBy: "field_6",
  columnOrders: "field_7",
} as const;

export const KEY_VALUE = { key: "field_1", value: "field_2" } as const;

export const ELEMENT = {
  type: "field_1",
  typeLength: "field_2",
  repetition: "field_3",
  name: "field_4",
  children: "field_5",
  convertedType: "field_6",
  scale: "field_7",
  precision: "field_8",
  logicalType: "field_10",
} as const;

export const LOGICAL = { time: "field_7", timestamp: "field_8", integer: "field_10" } as const;

export const ROW_GROUP = {
  chunks: "field_1",
  rawBytes: "field_2",
  rows: "field_3",
  offset: "field_5",
  storedBytes: "field_6",
} as const;

export const CHUNK = { filePath: "field_1", offset: "field_2", meta: "field_3" } as const;

export const CHUNK_META = {
  type: "field_1",
  encodings: "field_2",
  path: "field_3",
  codec: "field_4",
  values: "field_5",
  rawBytes: "field_6",
  storedBytes: "field_7",
  dataOffset: "field_9",
  dictionaryOffset: "field_11",
  statistics: "field_12",
  sizeStatistics: "field_16",
  geoStatistics: "field_17",
} as const;

export const PAGE = {
  type: "field_1",
  rawBytes: "field_2",
  storedBytes: "field_3",
  data: "field_5",
  dictionary: "field_7",
} as const;

/** A dictionary page has only the first two. */
export const PAGE_CONTENT = {
  values: "field_1",
  encoding: "field_2",
  definitionEncoding: "field_3",
  repetitionEncoding: "field_4",
} as const;

const COMPACT_TRUE = 1;
const COMPACT_FALSE = 2;
const COMPACT_BYTE = 3;

export function encodeStruct(struct: Struct): Uint8Array {
  const writer = new ByteWriter(64);
  serializeTCompactProtocol(writer, struct);
  return writer.getBytes();
}

/** The structure at `start`, and where it ends. */
export function decodeStruct(bytes: Uint8Array, start = 0): { struct: Struct; end: number } {
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: start };
  return { struct: deserializeTCompactProtocol(reader), end: reader.offset };
}

/** Left to itself the codec writes an integer's width as an i32, and readers insist on the i8 that it is. */
export function withExactTypes(element: Struct): Struct {
  const integer = element[ELEMENT.logicalType]?.[LOGICAL.integer];
  if (integer === undefined) return element;
  const { field_1: bits, field_2: isSigned } = integer;
  const exact = new ThriftStruct([
    [1, COMPACT_BYTE, bits],
    [2, isSigned ? COMPACT_TRUE : COMPACT_FALSE, isSigned],
  ]);
  return { ...element, [ELEMENT.logicalType]: { [LOGICAL.integer]: exact } };
}
