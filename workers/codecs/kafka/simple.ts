/** A key or value that is one number or string, as Kafka's own serializers write it. */
import type { Cell } from "../../columns/cells.js";
import { bytesPerRow } from "../../columns/column.js";
import { type DataType, typeName } from "../../columns/types.js";
import type { ColumnBuilder } from "./column-builder.js";
import { Malformed, type PayloadReader, requireUtf8 } from "./payload.js";

const FIXED_WIDTH: Partial<Record<DataType["kind"], (bytes: Buffer, at: number) => Cell>> = {
  bool: (bytes, at) => bytes[at] !== 0,
  int8: (bytes, at) => bytes.readInt8(at),
  int16: (bytes, at) => bytes.readInt16BE(at),
  int32: (bytes, at) => bytes.readInt32BE(at),
  int64: (bytes, at) => bytes.readBigInt64BE(at),
  float32: (bytes, at) => bytes.readFloatBE(at),
  float64: (bytes, at) => bytes.readDoubleBE(at),
};

export const SIMPLE_KINDS: readonly string[] = ["string", "binary", ...Object.keys(FIXED_WIDTH)];

export function simpleReader(column: ColumnBuilder): PayloadReader {
  const { type } = column;
  const [readFixed, width] = [FIXED_WIDTH[type.kind], bytesPerRow(type)];
  return {
    read(bytes, start, end, row) {
      if (type.kind === "string") requireUtf8(bytes, start, end, null);
      if (readFixed === undefined) column.setBytes(row, bytes, start, end);
      else if (end - start === width) column.setCell(row, readFixed(bytes, start));
      else throw new Malformed(`it has ${end - start} bytes, and ${typeName(type)} takes ${width}`);
    },
  };
}
