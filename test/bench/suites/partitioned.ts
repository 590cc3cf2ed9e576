import { agg, connect, type Database } from "transept";
import type { Bench } from "../harness/bench.js";
import { cachedFile, draw, groupByFile, loadEverywhere, selectColumns } from "../harness/group-by-table.js";
import { marketFiles } from "./joins.js";

export const title = "Partitioned tables";

const AGGREGATES = [agg.sum("v1"), agg.avg("v3")];
const AGAINST_PLAIN_MS = 15_000;
/** Longer, since the best time of two workers needs both cores undisturbed at once. */
const SCALING_MS = 45_000;

const throughProxy = (table, key: string) => table.partitionBy(key).proxy().aggBy(AGGREGATES, key).target.merge();

/** The best time of each. They take turns, so that a slow spell of the machine does not fall on one alone. */
async function alternate(bench: Bench, millis: number, rivals: { db?: Database; work(): Promise<unknown> }[]) {
  const least = rivals.map(() => Infinity);
  for (const end = performance.now() + millis; performance.now() < end; ) {
    for (const [at, { db, work }] of rivals.entries())
      least[at] = Math.min(least[at], await bench.time(work, bench.settings.runs, db));
  }
  return least;
}

async function againstPlain(bench: Bench) {
  const sizes = Object.entries({ id1: "100", id3: "100,000" })
    .map(([key, count]) => [key, `Partition, aggregate and merge over a plain agg_by, ${count} constituents`])
    .filter(([, name]) => bench.wants(name));
  if (sizes.length === 0) return;
  const x = await loadEverywhere(bench, await groupByFile(bench));
  for (const [key, name] of sizes) {
    const [plain, partitioned] = await alternate(bench, AGAINST_PLAIN_MS, [
      { work: () => x.aggBy(AGGREGATES, key).save("kept") },
      { work: () => throughProxy(x, key).save("kept") },
    ]);
    bench.record({ name: `${name}: its own time`, value: partitioned, unit: "ms" });
    bench.record({ name, value: partitioned / plain, unit: "×", atMost: 1.5 });
  }
}

/** Records how many times as fast two workers are as one. `prepare` loads the tables, and gives the timed work. */
async function scaling(bench: Bench, what: string, prepare: (db: Database) => Promise<() => Promise<unknown>>) {
  const name = `Two workers over one: ${what}`;
  if (!bench.wants(name)) return;
  const servers = [];
  for (const workers of [1, 2]) {
    const db = await connect({ workers });
    servers.push({ db, work: await prepare(db) });
  }
  const times = await alternate(bench, SCALING_MS, servers);
  for (const { db } of servers) await db.close();
  bench.record({ name: `${name}: the time of two`, value: times[1], unit: "ms" });
  bench.record({ name, value: times[0] / times[1], unit: "×", atLeast: 1.6 });
}

export default async function (bench: Bench) {
  await againstPlain(bench);

  const { rows } = bench.settings;
  const values = { v1: draw(7, 5), v3: `${draw(9, 100_000_000)} / 1e6` };
  const spreads = {
    even: draw(1, 100),
    skewed: `CASE WHEN ${draw(2, 10)} > 1 THEN 0 ELSE ${draw(1, 99)} END`,
  };
  for (const [spread, key] of Object.entries(spreads)) {
    const what = spread === "even" ? "100 constituents" : "one constituent with 90% of the rows";
    await scaling(bench, `aggregating ${what}`, async (db) => {
      const path = await cachedFile(bench, `${spread}-keys-${rows}.parquet`, selectColumns({ key, ...values }, rows));
      const table = await db.readParquet(path).select().save("x");
      // A hundred rows need no pause to be freed.
      return () => throughProxy(table, "key").save("totals");
    });
  }
  // Quotes that are not in order of time are searched, rather than swept.
  for (const [what, order] of Object.entries({
    "a partitioned as-of join": "Stamp",
    "the same, with quotes by symbol": "Sym",
  })) {
    await scaling(bench, what, async (db) => {
      const files = await marketFiles(bench);
      const trades = await db.readParquet(files.trades).select().save("trades");
      const quotes = await db.readParquet(files.quotes).sort(order).select().save("quotes");
      const [left, right] = [trades, quotes].map((table) => table.partitionBy("Sym").proxy());
      return () => left.aj(right, ["Sym", "Stamp"]).target.save("kept");
    });
  }
}
