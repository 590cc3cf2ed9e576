import { statSync } from "node:fs";
import { join } from "node:path";
import type { Bench } from "../harness/bench.js";
import { groupByFile, loadEverywhere } from "../harness/group-by-table.js";

export const title = "Writing Parquet";

export default async function (bench: Bench) {
  const source = await groupByFile(bench);
  const x = await loadEverywhere(bench, source);
  const [ours, theirs] = ["ours", "theirs"].map((name) => join(bench.folder, name));

  /** Rows are summed by their hashes, so that a value in the wrong row shows. */
  async function requireSameRows(files: string) {
    if (!bench.has("DuckDB")) return;
    const sum = (from: string) =>
      `db.sql("SELECT sum(hash(id1, id2, id3, id4::INT, id5, id6, v1, v2, v3)) FROM '${from}'").fetchall()`;
    if (!(await (await bench.peer("DuckDB")).run(`${sum(files)} == ${sum(source)}`)))
      throw new Error(`DuckDB reads other rows in ${files}`);
  }

  const whole = "Write the table, Snappy";
  await bench.race({
    name: whole,
    target: 0.5,
    transept: () => x.writeParquet(`${ours}.parquet`),
    peers: {
      DuckDB: `db.execute("COPY x TO '${theirs}.parquet' (COMPRESSION snappy)")`,
      Polars: `x.write_parquet("${theirs}.parquet", compression="snappy")`,
      Deephaven: `parquet.write(x, "${theirs}.parquet")`,
    },
  });
  if (bench.wants(whole)) {
    await requireSameRows(`${ours}.parquet`);
    bench.record({ name: "Size of that file", value: statSync(`${ours}.parquet`).size / 1e6, unit: "MB" });
    bench.recordLead(whole, "DuckDB", { name: "Lead over DuckDB", atLeast: 1 });
  }

  const partitioned = "Write it as 100 partitions";
  await bench.race({
    name: partitioned,
    transept: () => x.writePartitioned(ours, { partitionBy: "id4", baseName: "part" }),
    peers: {
      DuckDB: `db.execute("COPY x TO '${theirs}' (FORMAT parquet, PARTITION_BY id4, OVERWRITE)")`,
      Polars: `x.write_parquet("${theirs}", partition_by="id4", compression="snappy")`,
    },
  });
  if (bench.wants(partitioned)) await requireSameRows(`${ours}/*/*.parquet`);
}
