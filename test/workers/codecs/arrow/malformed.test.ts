import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as arrow from "apache-arrow";
import fc from "fast-check";
import { expect, test } from "vitest";
import { columnsFromIpc, decodeKernel } from "../../../../workers/codecs/arrow/decode.js";
import { columnsToIpc, schemaToIpc } from "../../../../workers/codecs/arrow/encode.js";
import { listOf } from "../../../../workers/columns/types.js";
import { everyLayout, loaded, roundTrip, valuesOf } from "./samples.js";

const RUNS = Number(process.env.ARROW_MUTATIONS ?? 400);
const decode = (ipc) => decodeKernel.run({ pieces: [ipc], next: new Int32Array(1) });

/** With a few bytes changed, the data is either refused, or a table that can be read and written in full. */
function mutate(ipc, numRuns) {
  const edit = fc.tuple(fc.nat(ipc.length - 1), fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 127, 128, 255)));
  const property = fc.asyncProperty(fc.noBias(fc.array(edit, { minLength: 1, maxLength: 3 })), async (edits) => {
    const mutant = new Uint8Array(ipc);
    for (const [at, byte] of edits) mutant[at] = byte;
    const table = await decode(mutant).catch((error) => {
      expect(error.code, error.stack).toBe("INVALID_ARGUMENT");
    });
    if (table === undefined) return;
    expect(table.columns.map((column) => column.length)).toEqual(table.fields.map(() => table.size));
    expect(valuesOf(roundTrip(table))).toEqual(valuesOf(table));
  });
  return fc.assert(property, { seed: 3, numRuns });
}

test("mutations of every layout", () => mutate(columnsToIpc(everyLayout()), RUNS));

test("mutations of a file", () =>
  mutate(
    arrow.tableToIPC(arrow.tableFromArrays({ Key: ["a", "b", null], Size: Int32Array.of(1, 2, 3) }), "file"),
    RUNS,
  ));

test.for(["lz4", "zstd"])("mutations of %s bodies", async (codec, { skip }) => {
  const data = process.env.TRANSEPT_TEST_DATA;
  skip(data === undefined, "TRANSEPT_TEST_DATA is not set");
  await mutate(readFileSync(join(data, `arrow-testing/2.0.0-compression/generated_${codec}.stream`)), RUNS);
});

test("a file cut anywhere is refused, and so is a stream cut inside a message", () => {
  const table = arrow.tableFromArrays({ Size: Int32Array.of(1, 2, 3) });
  const outcomes = (ipc) =>
    Array.from(ipc.keys(), (length) => {
      try {
        return columnsFromIpc([ipc.subarray(0, length)]).size;
      } catch (error) {
        return error.code;
      }
    }).filter((outcome) => outcome !== "INVALID_ARGUMENT");
  expect(outcomes(arrow.tableToIPC(table, "file"))).toEqual([]);
  // The end marker is optional, so a stream may stop after its schema or after its batch.
  expect(outcomes(arrow.tableToIPC(table, "stream"))).toEqual([0, 3]);
});

const text = (valueOffsets, data) =>
  arrow.makeVector(arrow.makeData({ type: new arrow.Utf8(), length: 2, valueOffsets, data }));
const coded = (data) => {
  const type = new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8());
  return arrow.makeVector(arrow.makeData({ type, data, dictionary: arrow.vectorFromArray(["a"], new arrow.Utf8()) }));
};

test.for([
  ["is not UTF-8", text(Int32Array.of(0, 1, 2), Uint8Array.of(0xc3, 0xa9))],
  ["offsets are negative or out of order", text(Int32Array.of(0, 3, 2), Uint8Array.of(65, 66, 67))],
  ["outside its dictionary", coded(Int8Array.of(0, 1))],
  ["outside its dictionary", coded(Int8Array.of(-1))],
  ["not the start of a day", arrow.vectorFromArray([new Date(5)], new arrow.DateMillisecond())],
])("the error names the column, and says: %s", ([words, vector]) => {
  expect(() => loaded({ Bad: vector })).toThrow(new RegExp(`^Column "Bad": .*${words}`));
});

test("nesting has a limit, and two streams are not taken for one", () => {
  const type = Array.from({ length: 64 }).reduce(listOf, { kind: "int8" });
  expect(() => columnsFromIpc([schemaToIpc({ fields: [{ name: "Deep", type }] })])).toThrow("nested more than 64");
  const ipc = columnsToIpc(everyLayout());
  expect(() => columnsFromIpc([ipc, ipc])).toThrow("follow the end of the stream");
});
