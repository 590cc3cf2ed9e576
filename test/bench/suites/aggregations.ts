import { agg } from "transept";
import type { Bench } from "../harness/bench.js";
import { groupByFile, loadEverywhere } from "../harness/group-by-table.js";
import { groupByQuestions, medianQuestion, raceAggregation, raceTranspose } from "../harness/questions.js";
import { lead } from "../harness/report.js";

export const title = "Aggregating and transposing";

/** The bytes of each row that some of the work must read. */
const BYTES_READ = { "Question 1": 8, "Question 4": 20, "Transpose, 100 × 100": 16 };

/** How near the work comes to the rate at which NumPy, on every core, can add up an array far larger than the cache. */
async function recordBandwidth(bench: Bench): Promise<void> {
  const peer = await bench.peer("pyarrow");
  await peer.run(`
import os, numpy as np, concurrent.futures as futures
pool, words = futures.ThreadPoolExecutor(), np.ones(10**8, np.int64)`);
  const rate =
    8e8 / (await bench.best(() => peer.time("sum(pool.map(np.sum, np.array_split(words, os.cpu_count())))")));
  bench.record({ name: "Memory bandwidth", value: rate / 1e6, unit: "GB/s" });
  for (const [work, bytes] of Object.entries(BYTES_READ)) {
    const timing = bench.timings.find(({ name }) => name.split(":")[0] === work);
    const value = timing && (100 * bytes * bench.settings.rows) / timing.transept / rate;
    if (timing) bench.record({ name: `${work}: share of that bandwidth`, value, unit: "%" });
  }
}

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
  if (bench.wants("bandwidth")) await recordBandwidth(bench);
}
