import { linkSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { CACHE } from "../../support/cache.js";
import { runWithRay } from "../../support/ray/run.js";
import type { Bench } from "../harness/bench.js";
import { groupByFile } from "../harness/group-by-table.js";

export const title = "A Ray cluster";
export const isLong = true;

/** The data set is this many links to the group-by table, which makes 100 million rows by default. */
const FILES = 10;

export default async function (bench: Bench) {
  const file = await groupByFile(bench);
  // A link cannot leave its file system.
  const folder = mkdtempSync(join(CACHE, "ray-"));
  try {
    for (const [name, count] of [
      ["small", 1],
      ["large", FILES],
    ] as const) {
      mkdirSync(join(folder, name));
      for (let at = 0; at < count; at++) linkSync(file, join(folder, name, `${at}.parquet`));
    }
    const { runs, only } = bench.settings;
    const script = fileURLToPath(new URL("../../support/ray/measure.py", import.meta.url));
    const { status, output } = await runWithRay([script, folder, String(runs), only?.source ?? ""]);
    if (status !== 0) throw new Error(`The cluster's measurements failed. ${output}`);
    for (const line of output.split("\n")) if (line.startsWith("{")) bench.record(JSON.parse(line));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
