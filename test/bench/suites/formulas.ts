import type { Bench } from "../harness/bench.js";
import { groupByFile, loadEverywhere } from "../harness/group-by-table.js";

export const title = "Formulas and filters";

const NEW_FORMULAS = 256;

/** The median time of formulas that differ in shape, so that none reuses another's code. */
async function timeNewFormulas(bench: Bench): Promise<number> {
  const rows = await (await bench.db()).emptyTable(10).update(["A = i", "B = i * 0.5"]).save("ten");
  const times: number[] = [];
  for (let shape = 0; shape < NEW_FORMULAS; shape++) {
    const [first, second, third, fourth] = [1, 4, 16, 64].map((place) => "+-*/"[Math.floor(shape / place) % 4]);
    const started = performance.now();
    await rows.update(`C = A ${first} sqrt(B) ${second} ${shape} ${third} B ${fourth} A`).toArrow();
    times.push(performance.now() - started);
  }
  return times.sort((a, b) => a - b)[NEW_FORMULAS / 2];
}

export default async function (bench: Bench) {
  const name = "A new formula on ten rows";
  if (bench.wants(name)) bench.record({ name, value: await timeNewFormulas(bench), unit: "ms", atMost: 5 });

  const x = await loadEverywhere(bench, await groupByFile(bench));
  const race = (name: string, filter: string[], formula: string, sql: string, polars: string) =>
    bench.race({
      name,
      target: filter.length > 0 ? 0.5 : undefined,
      ordered: true,
      transept: () => x.where(filter).view(`y = ${formula}`).save("kept"),
      peers: {
        DuckDB: `keep("SELECT ${sql}")`,
        Polars: `x.lazy()${polars}.collect()`,
        Deephaven: `x.where(${JSON.stringify(filter)}).select("y = ${formula}")`,
      },
    });
  await race(
    "A filter and an arithmetic formula",
    ["v3 > 50"],
    "v3 * v1 + v2",
    "v3 * v1 + v2 AS y FROM x WHERE v3 > 50",
    `.filter(pl.col("v3") > 50).select(y=pl.col("v3") * pl.col("v1") + pl.col("v2"))`,
  );
  await race(
    "Arithmetic in 64-bit integers",
    [],
    "((long) id6 * 3000000000 + v2) % 1000003",
    "(id6::BIGINT * 3000000000 + v2) % 1000003 AS y FROM x",
    `.select(y=(pl.col("id6").cast(pl.Int64) * 3000000000 + pl.col("v2")) % 1000003)`,
  );
  await race(
    "A string function of a dictionary column",
    [],
    "id3.substring(4).toUpperCase()",
    "upper(substr(id3::VARCHAR, 5)) AS y FROM x",
    `.select(y=pl.col("id3").cast(pl.String).str.slice(4).str.to_uppercase())`,
  );
  await race(
    "The hour in a zone",
    [],
    "hourOfDay(epochSecondsToInstant(1700000000 + id6 * 613), 'ET', true)",
    "hour(timezone('America/New_York', to_timestamp(1700000000 + id6 * 613)))::INT AS y FROM x",
    `.select(y=pl.from_epoch(1700000000 + pl.col("id6").cast(pl.Int64) * 613).dt.convert_time_zone("America/New_York").dt.hour().cast(pl.Int32))`,
  );
}
