import * as arrow from "apache-arrow";
import fc from "fast-check";
import { expect, test } from "vitest";
import { columnsFromIpc } from "../../../../workers/codecs/arrow/decode.js";
import { columnsToIpc } from "../../../../workers/codecs/arrow/encode.js";
import { NO_ROW } from "../../../../workers/columns/column.js";
import { gatherColumn } from "../../../../workers/columns/copy-rows.js";
import { everyLayout, field, loaded, noted, roundTrip, valuesOf } from "./samples.js";

const strings = (values) => arrow.vectorFromArray(values, new arrow.Utf8());
const taken = (table, rows) => ({
  ...table,
  size: rows.length,
  columns: table.columns.map((column) => gatherColumn(column, Uint32Array.from(rows))),
});

test("every layout keeps its type and its values, whichever rows are taken and wherever the bytes are cut", () => {
  const table = everyLayout();
  const property = fc.property(fc.array(fc.nat(4), { maxLength: 40 }), fc.nat(), (rows, cut) => {
    const moved = taken(table, rows);
    const ipc = columnsToIpc(moved);
    const back = columnsFromIpc([ipc.slice(0, cut % ipc.length), new Uint8Array(), ipc.slice(cut % ipc.length)]);
    expect(back.fields).toEqual(table.fields);
    expect(valuesOf(back)).toEqual(valuesOf(moved));
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test("a row that is missing is null in every layout", () => {
  const values = valuesOf(roundTrip(taken(everyLayout(), [0, NO_ROW])));
  expect(values.slice(0, -2).map((column) => column[1])).toEqual(Array(values.length - 2).fill(null));
});

test("every float16 keeps its value", () => {
  const data = Uint16Array.from({ length: 1 << 16 }, (_, bits) => bits);
  const table = loaded({ Half: arrow.makeVector({ type: new arrow.Float16(), data }) });
  const back = roundTrip(table);
  expect(back.fields[0].type.layout).toEqual({ name: "float16" });
  expect(back.columns[0].values.every((value, bits) => Object.is(value, table.columns[0].values[bits]))).toBe(true);
  expect([1, 0x3c00, 0x7bff].map((bits) => back.columns[0].values[bits])).toEqual([2 ** -24, 1, 65504]);
});

test("a note that no longer fits is dropped, and the values stay", () => {
  const table = noted(
    loaded({
      Required: arrow.vectorFromArray([1, null]),
      Half: arrow.vectorFromArray([0.1, 1e9], new arrow.Float32()),
      Fixed: arrow.vectorFromArray([[1], [2, 3]], new arrow.List(field("item", new arrow.Int8()))),
      Stray: arrow.vectorFromArray([1, 2]),
    }),
    {
      Required: { required: true },
      Half: { layout: { name: "float16" } },
      Fixed: { layout: { name: "fixedSize", size: 1 } },
      Stray: { layout: { name: "view" } },
    },
  );
  const back = roundTrip(table);
  expect(back.fields.filter(({ required, type }) => required || type.layout)).toEqual([]);
  expect(valuesOf(back)).toEqual(valuesOf(table));
});

test("a dictionary's index widens when it must, and entries that are not used stay behind", () => {
  const words = Array.from({ length: 3000 }, (_, index) => `w${index}`);
  const layout = { name: "dictionary", index: "int8", ordered: true };
  const table = noted(loaded({ Word: strings(words) }), { Word: { layout } });
  expect(roundTrip(table).fields[0].type.layout.index).toBe("int32");
  const few = roundTrip(taken(table, [2999, 7, 2999]));
  expect(few.fields[0].type.layout).toEqual(layout);
  expect([valuesOf(few), few.columns[0].dictionary.size]).toEqual([[["w2999", "w7", "w2999"]], 2]);
  expect([...few.columns[0].values]).toEqual([1, 0, 1]);
});

test("run ends of 16 bits cut a long column into batches that they can reach", () => {
  const values = { name: "values", type: { kind: "int8" } };
  const layout = { name: "runEnd", runEnds: { name: "run_ends", type: { kind: "int16" } }, values };
  const table = noted(loaded({ Runs: arrow.makeVector(new Int8Array(40_000).fill(1, 39_000)) }), { Runs: { layout } });
  expect(
    Buffer.compare(new Uint8Array(roundTrip(table).columns[0].values), new Uint8Array(table.columns[0].values)),
  ).toBe(0);
});

test.for([
  ["few distinct strings are hashed", 1000, true],
  ["strings that are all distinct are not", 140_000, false],
])("%s", ([, distinct, unique]) => {
  const words = Array.from({ length: 140_000 }, (_, row) => `${row % distinct}`.padEnd((row % distinct) % 15, "\0"));
  const table = loaded({ Word: strings(words) });
  expect(table.columns[0].dictionary).toMatchObject({ unique, size: distinct });
  expect(valuesOf(roundTrip(table))[0].join()).toBe(words.join());
});
