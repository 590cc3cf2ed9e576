import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { DuckDBInstance } from "@duckdb/node-api";
import { agg } from "transept";
import { expect, test } from "vitest";
import { embeddedDatabase } from "./support/servers.js";

const FLIGHTS = "node_modules/vega-datasets/data/flights-3m.parquet";

const db = await embeddedDatabase();
const duck = await (await DuckDBInstance.create()).connect();
const pivot = await duck.runAndReadAll(`PIVOT '${FLIGHTS}' ON destination USING avg(delay) GROUP BY origin`);
const expected = new Map(pivot.getRowObjects().map((row) => [row.origin, row]));
duck.closeSync();

test("the transposed flights are DuckDB's, cell by cell", async () => {
  const rows = await db.readParquet(FLIGHTS).keyedTranspose(agg.avg("delay"), "origin", "destination").toObjects();
  expect(rows.map(({ origin }) => origin).sort()).toEqual([...expected.keys()].sort());
  expect(Object.keys(rows[0]).sort()).toEqual(pivot.columnNames().sort());
  const isSame = (a, b) => a === b || (a !== null && b !== null && Math.abs(a - b) <= 1e-12 * Math.abs(b));
  const different = rows.flatMap((row) =>
    Object.entries(row).filter(([name, cell]) => !isSame(cell, expected.get(row.origin)[name])),
  );
  expect(different).toEqual([]);
});

test("the demo prints a corner of the same result", async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ["examples/demo.mjs"]);
  const [names, , ...rows] = stdout
    .split("\n\n")[1]
    .split("\n")
    .slice(0, -1)
    .map((line) => line.split(/ +/));
  expect(rows).toHaveLength(12);
  for (const [origin, ...cells] of rows) {
    const delays = names.slice(1).map((destination) => expected.get(origin)[destination]);
    expect(cells).toEqual(delays.map((delay) => String(delay === null ? null : Math.round(delay * 10) / 10)));
  }
  expect(stdout).toContain("3,000,000 flights");
});
