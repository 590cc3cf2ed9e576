/**
 * Flat columns straight to pages. Codes become dictionary positions with no string touched, which is several times
 * as fast as the way through Arrow and parquet-wasm that all other columns take.
 */
import type { Encoding } from "hyparquet";
import { ConvertedTypes, Encodings, FieldRepetitionTypes, PageTypes, ParquetTypes } from "hyparquet/src/constants.js";
import type { SchemaElement } from "hyparquet-writer";
import { logicalType } from "hyparquet-writer/src/metadata.js";
import { unconvertStatistics } from "hyparquet-writer/src/unconvert.js";
import type { BytesDictionary } from "../../../columns/bytes-dictionary.js";
import { type Column, trimValidity, type Values } from "../../../columns/column.js";
import { copyRows } from "../../../columns/copy-rows.js";
import type { DataType, Field } from "../../../columns/types.js";
import type { ChunkBuilder, ChunkOptions, EncodedChunk } from "./chunk.js";
import { encodeBooleans, encodeNumbers } from "./numbers.js";
import { PageBuffer } from "./page-buffer.js";
import { encodeStrings } from "./strings.js";
import { ELEMENT, PAGE, PAGE_CONTENT, type Struct } from "./thrift.js";
import type { ValueEncoding } from "./value-encoding.js";

type FlatType = Omit<SchemaElement, "name"> & Required<Pick<SchemaElement, "type">>;

const UNITS = { s: undefined, ms: "MILLIS", us: "MICROS", ns: "NANOS" } as const;
/** Longer strings are cut short in the statistics, as bounds that still hold. */
const STATISTICS_BYTES = 64;
/** What a page takes beside its values and the levels of its nulls. */
const PAGE_OVERHEAD = 64;

function integerType(bitWidth: 8 | 16 | 32 | 64, isSigned: boolean): FlatType {
  return {
    type: bitWidth === 64 ? "INT64" : "INT32",
    converted_type: `${isSigned ? "" : "U"}INT_${bitWidth}`,
    logical_type: { type: "INTEGER", bitWidth, isSigned },
  };
}

const SIMPLE_TYPES: Partial<Record<DataType["kind"], FlatType>> = {
  bool: { type: "BOOLEAN" },
  int8: integerType(8, true),
  int16: integerType(16, true),
  int32: integerType(32, true),
  int64: { type: "INT64" },
  uint8: integerType(8, false),
  uint16: integerType(16, false),
  uint32: integerType(32, false),
  uint64: integerType(64, false),
  float32: { type: "FLOAT" },
  float64: { type: "DOUBLE" },
  string: { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } },
  binary: { type: "BYTE_ARRAY" },
  date: { type: "INT32", converted_type: "DATE", logical_type: { type: "DATE" } },
  duration: { type: "INT64" },
};

/** How the type is stored, if it is one that takes this path. */
export function flatType(type: DataType): FlatType | undefined {
  if (type.layout !== undefined) return undefined;
  if (type.kind !== "timestamp" && type.kind !== "time") return SIMPLE_TYPES[type.kind];
  const unit = UNITS[type.unit];
  if (unit === undefined || (type.kind === "time" && unit === "MILLIS")) return undefined;
  const name = type.kind === "time" ? "TIME" : "TIMESTAMP";
  const isAdjustedToUTC = type.kind !== "timestamp" || type.zone !== null;
  const older = unit === "NANOS" || !isAdjustedToUTC ? undefined : (`${name}_${unit}` as const);
  return { type: "INT64", converted_type: older, logical_type: { type: name, isAdjustedToUTC, unit } };
}

export function flatSchemaElement(name: string, stored: FlatType): Struct {
  return {
    [ELEMENT.type]: ParquetTypes.indexOf(stored.type),
    [ELEMENT.repetition]: FieldRepetitionTypes.indexOf("OPTIONAL"),
    [ELEMENT.name]: name,
    [ELEMENT.convertedType]: stored.converted_type && ConvertedTypes.indexOf(stored.converted_type),
    [ELEMENT.logicalType]: logicalType(stored.logical_type),
  };
}

function presentValues(column: Column): Values {
  const { validity, values } = column;
  if (validity === null) return values;
  const rows = new Uint32Array(column.length);
  let count = 0;
  for (let row = 0; row < rows.length; row++) {
    rows[count] = row;
    count += validity[row];
  }
  const present = new (values.constructor as new (length: number) => Values)(count);
  copyRows(column, rows, { ...column, length: count, values: present, validity: null }, 0, count);
  return present;
}

/** The rows and the values that one page holds. */
interface PageRange {
  readonly firstRow: number;
  readonly endRow: number;
  readonly start: number;
  readonly end: number;
}

function* pageRanges({ length, validity }: Column, encoding: ValueEncoding, pageBytes: number): Generator<PageRange> {
  // Levels get up to an eighth of a page, which is a bit for each of as many rows as the page has bytes.
  const valueBytes = (validity === null ? pageBytes : Math.floor(pageBytes * 0.87)) - PAGE_OVERHEAD;
  for (let firstRow = 0, start = 0; firstRow < length; ) {
    const limit = Math.max(start + 1, encoding.pageEnd(start, valueBytes));
    let [endRow, end] = [firstRow, start];
    if (validity === null) endRow = end = Math.min(limit, length);
    else
      for (const last = Math.min(length, firstRow + pageBytes); endRow < last && end < limit; )
        end += validity[endRow++];
    yield { firstRow, endRow, start, end };
    [firstRow, start] = [endRow, end];
  }
}

export function encodeFlat(
  { name, type }: Field,
  stored: FlatType,
  source: Column,
  chunk: ChunkBuilder,
  options: ChunkOptions,
): EncodedChunk {
  const column = trimValidity(source);
  const values = presentValues(column);
  const encoding =
    column.dictionary !== null
      ? encodeStrings(values as Int32Array, column.dictionary as BytesDictionary, options)
      : type.kind === "bool"
        ? encodeBooleans(values as Uint8Array)
        : encodeNumbers(values);
  const { dictionary, bounds } = encoding;
  const valueEncoding: Encoding = dictionary === undefined ? "PLAIN" : "RLE_DICTIONARY";
  const page = new PageBuffer();
  if (dictionary !== undefined) {
    dictionary.write(page);
    const content = { [PAGE_CONTENT.values]: dictionary.size, [PAGE_CONTENT.encoding]: Encodings.indexOf("PLAIN") };
    chunk.addPage({ [PAGE.type]: PageTypes.indexOf("DICTIONARY_PAGE"), [PAGE.dictionary]: content }, page.take());
  }
  for (const { firstRow, endRow, start, end } of pageRanges(column, encoding, options.pageBytes)) {
    page.levels(column.validity?.subarray(firstRow, endRow), endRow - firstRow);
    encoding.write(page, start, end);
    const content = {
      [PAGE_CONTENT.values]: endRow - firstRow,
      [PAGE_CONTENT.encoding]: Encodings.indexOf(valueEncoding),
      [PAGE_CONTENT.definitionEncoding]: Encodings.indexOf("RLE"),
      [PAGE_CONTENT.repetitionEncoding]: Encodings.indexOf("RLE"),
    };
    chunk.addPage({ [PAGE.type]: PageTypes.indexOf("DATA_PAGE"), [PAGE.data]: content }, page.take());
  }
  const statistics = {
    null_count: BigInt(column.length - values.length),
    min_value: bounds?.min,
    max_value: bounds?.max,
  };
  return chunk.finish({
    type: ParquetTypes.indexOf(stored.type),
    encodings: [...new Set<Encoding>(["PLAIN", "RLE", valueEncoding])].map((used) => Encodings.indexOf(used)),
    path: [name],
    values: BigInt(column.length),
    statistics: unconvertStatistics(statistics, { name, ...stored }, STATISTICS_BYTES),
  });
}
