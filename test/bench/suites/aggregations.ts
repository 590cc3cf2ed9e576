import { agg } from "transept";
import type { Bench } from "../harness/bench.js";
import { groupByFile, loadEverywhere } from "../harness/group-by-table.js";
import { groupByQuestions, medianQuestion, raceAggregation, raceTranspose } from "../harness/questions.js";
import { lead } from "../harness/report.js";

export const title = "Aggregating and transposing";

export default async function (bench: Bench) {
  const x = await loadEverywhere(bench, await groupByFile(bench));
  for (const question of groupByQuestions) await raceAggregation(bench, x, { ...question, target: 2 });
  if (bench.timings.length === groupByQuestions.length && bench.has("DuckDB")) {
    const value = bench.timings.reduce((product, timing) => product * lead(timing), 1) ** (1 / bench.timings.length);
    bench.record({ name: "Lead in questions 1 to 5, geometric mean", value, unit: "×", atLeast: 3 });
  }
  await raceAggregation(bench, x, { ...medianQuestion, target: 1.5 });
  await raceTranspose(bench, x, { name: "Transpose, 100 × 100", rows: "id1", target: 4 });
  await raceTranspose(bench, x, { name: "Transpose, 100,000 × 100", rows: "id3", target: 8, staysOnServer: true });

  const by = ["id1", "id2", "id3", "id4", "id5", "id6"];
  await bench.race({
    name: "Question 10: ten million groups",
    target: 1,
    transept: () => x.aggBy([agg.sum("v3"), agg.count("n")], by).save("kept"),
    peers: {
      DuckDB: `keep("SELECT ${by}, sum(v3) AS v3, count(*) AS n FROM x GROUP BY ALL")`,
      Polars: `x.lazy().group_by(${JSON.stringify(by)}).agg(pl.sum("v3"), n=pl.len()).collect()`,
      Deephaven: `x.agg_by([agg.sum_("v3"), agg.count_("n")], ${JSON.stringify(by)})`,
    },
  });
}
