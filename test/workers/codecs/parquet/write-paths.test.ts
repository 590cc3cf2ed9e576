import fc from "fast-check";
import { readParquet } from "parquet-wasm/node";
import { expect, test } from "vitest";
import { columnsFromIpc } from "../../../../workers/codecs/arrow/decode.js";
import { ChunkBuilder } from "../../../../workers/codecs/parquet/write/chunk.js";
import { encodeFlat, flatSchemaElement, flatType } from "../../../../workers/codecs/parquet/write/flat.js";
import { footerKernel, MAGIC } from "../../../../workers/codecs/parquet/write/footer.js";
import { encodeGenerally, generalSchema } from "../../../../workers/codecs/parquet/write/general.js";
import { CHUNK_META } from "../../../../workers/codecs/parquet/write/thrift.js";
import { columnFromCells, readCell } from "../../../../workers/columns/cells.js";
import { sliceColumn } from "../../../../workers/columns/column.js";
import { parseTypeName } from "../../../../workers/columns/type-names.js";
import { typeName } from "../../../../workers/columns/types.js";

/** Either anywhere in the type's range, or close together at one end of it, where a dictionary is used. */
function integers(min: bigint, max: bigint, convert = Number) {
  return [
    fc.bigInt(min, max),
    fc.bigInt(min, min + 9n),
    fc.bigInt(max - 99n, max),
    fc.bigInt(min < 0n ? -3n : 0n, 3n),
  ].map((values) => values.map(convert));
}
const longs = integers(-(2n ** 63n), 2n ** 63n - 1n, BigInt);

const VALUES = {
  bool: [fc.boolean()],
  int8: integers(-128n, 127n),
  int16: integers(-32768n, 32767n),
  int32: integers(-(2n ** 31n), 2n ** 31n - 1n),
  int64: longs,
  uint8: integers(0n, 255n),
  uint16: integers(0n, 65535n),
  uint32: integers(0n, 2n ** 32n - 1n),
  uint64: integers(0n, 2n ** 64n - 1n, BigInt),
  float32: [fc.float()],
  float64: [fc.double()],
  string: [fc.string({ unit: "binary" }), fc.constantFrom("", "a", "é")],
  binary: [fc.uint8Array()],
  date: integers(-100_000n, 100_000n),
  "timestamp[ms,UTC]": longs,
  "timestamp[us]": longs,
  timestamp: longs,
  "time[us]": integers(0n, 86_399_999_999n, BigInt),
  "time[ns]": integers(0n, 86_399_999_999n, BigInt),
};

/** Runs of values and of nulls, from one row to more than a page. */
const cellsOf = (values) =>
  fc
    .array(fc.tuple(fc.option(values), fc.constantFrom(1, 1, 1, 1, 2, 7, 9, 600)), {
      minLength: 2,
      maxLength: 60,
      size: "max",
    })
    .map((runs) => runs.flatMap(([value, count]) => Array(count).fill(value)));

function readBack(schema, { pieces, meta }, rows) {
  const footer = footerKernel.run({
    schema: [schema],
    keyValues: [{ key: "k" }],
    rowGroups: [{ rows, chunks: [meta] }],
  });
  const [column] = columnsFromIpc([readParquet(Buffer.concat([MAGIC, ...pieces, footer])).intoIPCStream()]).columns;
  const { field_3: nulls, field_5: max, field_6: min } = meta[CHUNK_META.statistics];
  const cells = Array.from({ length: column.length }, (_, row) => readCell(column, row));
  return {
    type: typeName(column.type),
    cells,
    nulls,
    bounds: cells.includes(Number.NaN) ? [] : [min, max].map((bound) => bound && [...bound]),
  };
}

test.each(Object.keys(VALUES))("the direct path and parquet-wasm write the same %s values and statistics", (name) => {
  const field = { name: "X", type: parseTypeName(name) };
  const stored = flatType(field.type);
  const cases = fc.tuple(fc.oneof(...VALUES[name].map(cellsOf)), fc.constantFrom(2, 1000), fc.boolean());
  const agree = ([all, dictionaryKeys, dropsNulls]) => {
    const cells = dropsNulls ? all.filter((cell) => cell !== null) : all;
    fc.pre(cells.length > 1);
    const column = sliceColumn(columnFromCells(field.type, cells), 1, cells.length);
    const options = { codec: "UNCOMPRESSED", pageBytes: 2048, dictionaryKeys, dictionaryBytes: 1 << 20 };
    const direct = encodeFlat(field, stored, column, new ChunkBuilder("UNCOMPRESSED", (bytes) => bytes), options);
    const schema = generalSchema(field);
    const [general] = encodeGenerally(field, schema, column, options, (bytes) => bytes);
    const ours = readBack([flatSchemaElement("X", stored)], direct, column.length);
    expect(ours).toEqual(readBack(schema, general, column.length));
    expect(ours.cells).toEqual(cells.slice(1));
  };
  fc.assert(fc.property(cases, agree), { seed: 7, numRuns: Number(process.env.PARQUET_RUNS ?? 6) });
});
