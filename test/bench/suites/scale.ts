import { agg, type Table } from "transept";
import type { Bench } from "../harness/bench.js";
import { groupByFile } from "../harness/group-by-table.js";
import { aggregated, groupByQuestions } from "../harness/questions.js";

export const title = "Ten times the rows";
export const isLong = true;

export default async function (bench: Bench) {
  const db = await bench.db();
  const x = await db
    .readParquet(await groupByFile(bench))
    .select()
    .save("x");
  const tenfold = await db.merge(new Array(10).fill(x)).save("tenfold");
  const queries = [
    ...groupByQuestions.map((question) => [question.name, (table: Table) => aggregated(table, question)]),
    ["Transpose, 100 × 100", (table: Table) => table.keyedTranspose(agg.sum("v3"), "id1", "id2")],
  ];
  for (const [name, query] of queries) {
    const [small, large] = [
      await bench.time(() => query(x).toArrow()),
      await bench.time(() => query(tenfold).toArrow()),
    ];
    bench.record({ name: `${name}, time per row`, value: large / 10 / small, unit: "×", atMost: 1.3 });
  }
}
