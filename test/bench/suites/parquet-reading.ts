import { agg } from "transept";
import type { Bench } from "../harness/bench.js";
import { groupByFile } from "../harness/group-by-table.js";

export const title = "Reading Parquet";

export default async function (bench: Bench) {
  const path = await groupByFile(bench);
  const file = JSON.stringify(path);
  const scan = (await bench.db()).readParquet(path);
  await bench.prepare({ DuckDB: `db.read_parquet(${file}).create_view("file")` });
  await bench.race({
    name: "Parquet file to 100 × 100 transpose",
    target: 1,
    transept: () => scan.keyedTranspose(agg.sum("v3"), "id1", "id2").toArrow(),
    peers: {
      DuckDB: `fetch("PIVOT file ON id2 USING sum(v3) GROUP BY id1")`,
      Polars: `pl.scan_parquet(${file}).group_by("id1", "id2").agg(pl.sum("v3")).collect().pivot("id2", index="id1", values="v3")`,
      Deephaven: `keyed_transpose(parquet.read(${file}), [agg.sum_("v3")], ["id1"], ["id2"])`,
    },
  });
  await bench.race({
    name: "Read the whole Parquet file",
    target: 0.5,
    ordered: true,
    transept: () => scan.select().save("kept"),
    peers: {
      DuckDB: `keep("FROM file")`,
      Polars: `pl.read_parquet(${file})`,
      Deephaven: `parquet.read(${file}).select()`,
    },
  });
}
