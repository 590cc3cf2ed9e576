import { tableFromArrays } from "apache-arrow";
import type { Bench } from "../harness/bench.js";
import { groupByFile, loadEverywhere } from "../harness/group-by-table.js";

export const title = "Sorting and slicing";

const SORTS = [
  { name: "Sort by a double", by: ["v3"], target: 1.5 },
  { name: "Sort by a string and an integer", by: ["id3", "id4"] },
];

/** How much longer a tick takes under a sort and a slice, when the table is a thousand times as long. */
async function tickGrowth(bench: Bench): Promise<number> {
  const db = await bench.db();
  const batch = (first: number, size: number) =>
    tableFromArrays({
      Id: Int32Array.from({ length: size }, (_, row) => first + row),
      X: Float64Array.from({ length: size }, Math.random),
    });
  const times = [];
  for (const size of [1000, 1_000_000]) {
    const source = db.inputTable({ initTable: db.fromArrow(batch(0, size)), keyCols: "Id" });
    const middle = source.sort("X").slicePct(0.25, 0.75);
    await middle.size();
    const ticks = async () => {
      for (let tick = 0; tick < 50; tick++) await source.add(batch(tick * 10, 10));
    };
    times.push(await bench.time(ticks));
    await Promise.all([middle.close(), source.close()]);
  }
  return times[1] / times[0];
}

export default async function (bench: Bench) {
  const growth = "A tick of a sorted slice: a million rows against a thousand";
  if (bench.wants(growth)) bench.record({ name: growth, value: await tickGrowth(bench), unit: "×", atMost: 2 });
  if (!SORTS.some(({ name }) => bench.wants(name))) return;
  const x = await loadEverywhere(bench, await groupByFile(bench));
  for (const { name, by, target } of SORTS) {
    // The peers' sorts are not stable, so the order of the rows is not compared.
    await bench.race({
      name,
      target,
      transept: () => x.sort(by).save("kept"),
      peers: {
        DuckDB: `keep("FROM x ORDER BY ${by}")`,
        Polars: `x.sort(${JSON.stringify(by)})`,
        Deephaven: `x.sort(${JSON.stringify(by)}).select()`,
      },
    });
  }
}
