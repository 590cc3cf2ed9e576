import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { agg } from "transept";
import { CLI } from "../../support/servers.js";
import type { Bench } from "../harness/bench.js";
import { groupByFile } from "../harness/group-by-table.js";
import { aggregated, groupByQuestions, medianQuestion } from "../harness/questions.js";
import { type WatchedServer, withWatchedServer } from "../harness/watched-server.js";

export const title = "Latency and memory";

/** Long enough for an idle server to collect its garbage. */
const TIDY_MS = 900;
/** Eight columns of 32 bits and one of 64. */
const BYTES_PER_ROW = 40;
const MIB = 2 ** 20;

async function timed(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

async function measureStart(bench: Bench): Promise<void> {
  const path = join(bench.folder, "small.csv");
  writeFileSync(path, "day,level\n1,INFO\n1,WARN\n2,INFO\n");
  const command = [CLI, "transpose", path, "--rows", "day", "--cols", "level", "--agg", "count"];
  const value = await bench.time(() => promisify(execFile)(process.execPath, command));
  bench.record({ name: "From starting the command to a small transpose printed", value, unit: "ms", atMost: 440 });
}

async function measureRoundTrip(bench: Bench): Promise<void> {
  const table = await (await bench.db()).newTable({ K: ["a", "b", "a"], V: [1, 2, 3] }).save("small");
  const times = [];
  for (let call = 0; call < 3000; call++) times.push(await timed(() => table.sumBy("K").toArrow()));
  const value = times.slice(2000).sort((a, b) => a - b)[500];
  bench.record({ name: "A small query's round trip, median", value, unit: "ms", atMost: 2 });
}

async function measureUnderLoad(
  bench: Bench,
  path: string,
  { db, connect, residentMiB }: WatchedServer,
): Promise<void> {
  const x = await db.readParquet(path).select().save("x");
  const other = await connect();
  const small = (await other.newTable({ K: ["a", "b", "a"], V: [1, 2, 3] }).save("small")).sumBy("K");
  await Promise.all([small.toArrow(), sleep(TIDY_MS)]);
  let isBusy = true;
  const waits = [];
  const polling = (async () => {
    while (isBusy) waits.push((await Promise.all([timed(() => small.toArrow()), sleep(5)]))[0]);
  })();
  // The results stay on the server, so that this process is free to time the other client.
  for (const question of [...groupByQuestions, medianQuestion]) await aggregated(x, question).save("kept");
  for (const rows of ["id1", "id3"]) await x.keyedTranspose(agg.sum("v3"), rows, "id2").save("kept");
  isBusy = false;
  await polling;
  await Promise.all([other.close(), db.drop("kept"), sleep(TIDY_MS)]);
  bench.record({
    name: "Another client's longest wait during the questions",
    value: Math.max(...waits),
    unit: "ms",
    atMost: 50,
  });
  const atMost = (1.5 * BYTES_PER_ROW * bench.settings.rows + 200e6) / MIB;
  bench.record({
    name: "Resident with the table loaded, after the questions",
    value: residentMiB(),
    unit: "MiB",
    atMost,
  });
}

async function measureReloads(bench: Bench, path: string, { db, residentMiB }: WatchedServer): Promise<void> {
  const after = [];
  for (let load = 0; load < 20; load++) {
    await db.readParquet(path).select().save("x");
    await db.drop("x");
    if (load !== 1 && load !== 19) continue;
    await sleep(TIDY_MS);
    after.push(residentMiB());
  }
  bench.record({ name: "Resident after loading and dropping the table twice", value: after[0], unit: "MiB" });
  bench.record({ name: "Resident after doing so twenty times", value: after[1], unit: "MiB", atMost: after[0] * 1.1 });
}

export default async function (bench: Bench) {
  const path = await groupByFile(bench);
  if (bench.wants("command")) await measureStart(bench);
  if (bench.wants("round trip")) await measureRoundTrip(bench);
  if (bench.wants("during the questions")) await withWatchedServer((server) => measureUnderLoad(bench, path, server));
  if (bench.wants("loading and dropping")) await withWatchedServer((server) => measureReloads(bench, path, server));
}
