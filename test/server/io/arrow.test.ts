import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { readArrowTable } from "../../../client/arrow.js";
import { Context } from "../../../server/engine/context.js";
import { Table } from "../../../server/engine/table.js";
import { ipcFile, ipcStream } from "../../../server/io/arrow/write.js";
import { columnsToIpc } from "../../../workers/codecs/arrow/encode.js";
import { embeddedDatabase } from "../../support/servers.js";
import { everyLayout, loaded, noted } from "../../workers/codecs/arrow/samples.js";

const db = await embeddedDatabase();

test("a large table comes back equal, in batches of bounded size", async () => {
  const numbers = Float64Array.from({ length: 400_000 }, (_, row) => row);
  const batches = [];
  for await (const batch of db.fromArrow(arrow.makeTable({ A: numbers, B: numbers })).batches()) batches.push(batch);
  expect(batches.slice(0, -1).map((batch) => Math.floor(batch.data.byteLength / 2 ** 20))).toEqual([1, 1, 1, 1]);
  expect(
    new arrow.Table(batches)
      .getChild("B")
      .toArray()
      .every((value, row) => value === row),
  ).toBe(true);
});

test("a table many times the size of gRPC's window arrives whole, although the server waits for its reader", async () => {
  const rows = 10_000_000;
  const table = await db.emptyTable(rows).view(["A = i * 1.0", "B = i * 1.0"]).toArrow();
  const values = table.getChild("B").toArray();
  expect(values.length).toBe(rows);
  expect(values.findIndex((value, row) => value !== row)).toBe(-1);
});

test("a wide table comes back as it went", async () => {
  const { fields, columns, size } = everyLayout();
  const wide = { fields: Array(100).fill(fields).flat(), columns: Array(100).fill(columns).flat(), size };
  const kept = wide.fields.flatMap(({ name }, index) => (/^(Runs|ListView|CodedList)$/.test(name) ? [] : index));
  const ipc = columnsToIpc({
    size,
    fields: kept.map((at) => wide.fields[at]),
    columns: kept.map((at) => wide.columns[at]),
  });
  const lastValues = (table) =>
    table.schema.fields.slice(-14).map((_, at) => String([...table.getChildAt(kept.length - 1 - at)]));
  expect(lastValues(await db.fromArrow(ipc).toArrow())).toEqual(lastValues(readArrowTable([ipc])));
});

test("columns that share a name keep their own types", async () => {
  const table = loaded({ A: arrow.makeVector(Int8Array.of(1)), B: arrow.makeVector(Float64Array.of(0.5)) });
  const fields = table.fields.map((field) => ({ ...field, name: "Same" }));
  const { schema } = await db.fromArrow(columnsToIpc({ ...table, fields })).toArrow();
  expect(schema.fields.map(String)).toEqual(["Same: Int8", "Same: Float64"]);
});

test("a type that apache-arrow lacks is a clear error, and the other columns can still be read", async () => {
  const table = db.fromArrow(columnsToIpc(everyLayout()));
  const error = { code: "UNIMPLEMENTED", message: expect.stringContaining("RunEndEncoded") };
  for (const attempt of [() => table.toArrow(), () => table.schema(), () => table.batches().next()])
    await expect(attempt()).rejects.toMatchObject(error);
  const rest = await table.dropColumns(["Runs", "ListView", "CodedList"]).toArrow();
  expect([...rest.getChild("View")]).toEqual(["é", null, "", "longer than twelve bytes", "é"]);
});

test("a malformed upload is refused, small or large", async () => {
  for (const rows of [10, 100_000]) {
    const ipc = arrow.tableToIPC(arrow.makeTable({ A: new Float64Array(rows) }), "stream");
    await expect(db.fromArrow(ipc.subarray(0, -20)).size()).rejects.toThrow("truncated");
  }
});

test.for([
  ["stream", ipcStream],
  ["file", ipcFile],
])("in a %s, later parts may have other dictionaries, more entries, and nulls", async ([, write]) => {
  const words = [["a", "b"], [], [null, ...Array.from({ length: 200 }, (_, index) => `w${index}`)]];
  const notes = { Word: { required: true, layout: { name: "dictionary", index: "int8", ordered: false } } };
  const parts = words.map((values) => {
    const { fields, size, columns } = noted(loaded({ Word: arrow.vectorFromArray(values, new arrow.Utf8()) }), notes);
    return new Table(fields, size, columns);
  });
  const pieces = [];
  // So small a table never reaches the pool.
  for await (const piece of write(parts, new Context({ workers: 1, collector: { noteActivity() {} } })))
    pieces.push(piece);
  const table = arrow.tableFromIPC(Buffer.concat(pieces));
  expect([table.schema.fields[0].nullable, ...table.getChild("Word")]).toEqual([true, ...words.flat()]);
});
