import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, parse } from "node:path";
import { agg } from "transept";
import { startServer } from "../../support/servers.js";
import type { Bench } from "../harness/bench.js";
import { groupByFile } from "../harness/group-by-table.js";

export const title = "Reading Parquet";

const COPIES = 10;
const BUDGET_MIB = 1024;

/** Transposes a directory of links to the file, which is several times what the server may hold. */
async function beyondMemory(bench: Bench, path: string) {
  const name = `Transpose of ${(bench.settings.rows * COPIES) / 1e6} million rows under ${BUDGET_MIB} MiB`;
  if (!bench.wants(name)) return;
  const directory = join(bench.folder, "copies");
  for (let copy = 0; copy < COPIES; copy++) {
    mkdirSync(join(directory, `copy=${copy}`), { recursive: true });
    symlinkSync(path, join(directory, `copy=${copy}/part.parquet`));
  }
  const server = await startServer(["--max-memory", `${BUDGET_MIB}MiB`, "--data-dir", parse(path).root]);
  try {
    const db = await server.connect();
    const transposed = (from: string) => db.readParquet(from).keyedTranspose(agg.sum("v3"), "id1", "id2").toArrow();
    const started = performance.now();
    const all = await transposed(directory);
    bench.record({ name: `${name}: time`, value: performance.now() - started, unit: "ms" });
    const peak = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${server.process.pid}/status`, "utf8"))[1]) / 1024;
    bench.record({ name: `${name}: peak resident`, value: peak, unit: "MiB", atMost: BUDGET_MIB });
    const one = await transposed(path);
    for (const { name: column } of one.schema.fields.slice(1)) {
      const isRight = (sum, row) => Math.abs(all.getChild(column).get(row) / sum / COPIES - 1) < 1e-9;
      if (![...one.getChild(column)].every(isRight)) throw new Error(`${name}: ${column} is wrong`);
    }
    await db.close();
  } finally {
    await server.stop();
  }
}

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
  const whole = "Read the whole Parquet file";
  await bench.race({
    name: whole,
    target: 0.5,
    ordered: true,
    transept: () => scan.select().save("kept"),
    peers: {
      DuckDB: `keep("FROM file")`,
      Polars: `pl.read_parquet(${file})`,
      Deephaven: `parquet.read(${file}).select()`,
    },
  });
  bench.recordLead(whole, "DuckDB", { name: "Lead over DuckDB in reading it whole", atLeast: 1 });
  await beyondMemory(bench, path);
}
