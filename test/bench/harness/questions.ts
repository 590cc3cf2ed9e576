/** One aggregation or transpose, spelled for each engine. */
import { agg, type Table } from "transept";
import type { Bench } from "./bench.js";

const SPELLINGS = {
  sum: { sql: "sum", polars: "sum", deephaven: "sum_" },
  avg: { sql: "avg", polars: "mean", deephaven: "avg" },
  median: { sql: "median", polars: "median", deephaven: "median" },
  std: { sql: "stddev", polars: "std", deephaven: "std" },
};

const each = (kind: string, ...columns: string[]) => columns.map((column) => [kind, column, column]);

/** db-benchmark's first five. An output is its kind, its column and its name. */
export const groupByQuestions = [
  { name: "Question 1: sum by 100 keys", by: ["id1"], outputs: each("sum", "v1") },
  { name: "Question 2: sum by 10,000 keys", by: ["id1", "id2"], outputs: each("sum", "v1") },
  {
    name: "Question 3: sum and mean by 100,000 keys",
    by: ["id3"],
    outputs: [...each("sum", "v1"), ...each("avg", "v3")],
  },
  { name: "Question 4: three means by 100 keys", by: ["id4"], outputs: each("avg", "v1", "v2", "v3") },
  { name: "Question 5: three sums by 100,000 keys", by: ["id6"], outputs: each("sum", "v1", "v2", "v3") },
];

export const medianQuestion = {
  name: "Question 6: median and deviation",
  by: ["id4", "id5"],
  outputs: [
    ["median", "v3", "middle"],
    ["std", "v3", "spread"],
  ],
};

export function aggregated(x: Table, { by, outputs }): Table {
  return x.aggBy(
    outputs.map(([kind, column, as]) => agg[kind](`${as} = ${column}`)),
    by,
  );
}

export function raceAggregation(bench: Bench, x: Table, { name, by, outputs, target }): Promise<void> {
  const spelled = (spell) => outputs.map(([kind, column, as]) => spell(SPELLINGS[kind], column, as)).join(", ");
  const keys = JSON.stringify(by);
  return bench.race({
    name,
    target,
    transept: () => aggregated(x, { by, outputs }).toArrow(),
    peers: {
      DuckDB: `fetch("SELECT ${by}, ${spelled(({ sql }, column, as) => `${sql}(${column}) AS ${as}`)} FROM x GROUP BY ALL")`,
      Polars: `x.lazy().group_by(${keys}).agg(${spelled(({ polars }, column, as) => `${as}=pl.${polars}("${column}")`)}).collect()`,
      Deephaven: `x.agg_by([${spelled(({ deephaven }, column, as) => `agg.${deephaven}("${as}=${column}")`)}], ${keys})`,
    },
  });
}

/** Sums v3 with a row for each value of `rows`, and a column for each of id2. */
export function raceTranspose(bench: Bench, x: Table, { name, rows, target, staysOnServer = false }): Promise<void> {
  const wide = x.keyedTranspose(agg.sum("v3"), rows, "id2");
  return bench.race({
    name,
    target,
    transept: () => (staysOnServer ? wide.save("kept") : wide.toArrow()),
    peers: {
      DuckDB: `${staysOnServer ? "keep" : "fetch"}("PIVOT x ON id2 USING sum(v3) GROUP BY ${rows}")`,
      Polars: `x.lazy().group_by("${rows}", "id2").agg(pl.sum("v3")).collect().pivot("id2", index="${rows}", values="v3")`,
      Deephaven: `keyed_transpose(x, [agg.sum_("v3")], ["${rows}"], ["id2"])`,
    },
  });
}
