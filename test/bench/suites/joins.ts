import type { Bench } from "../harness/bench.js";
import { cachedFile, draw, groupByFile, loadEverywhere, selectColumns } from "../harness/group-by-table.js";

export const title = "Joins";

/** A row about every `step` microseconds, for one of a hundred symbols. */
function ticks(step: number, value: string, rows: number): string {
  const columns = {
    Sym: `printf('S%03d', ${draw(step % 16, 100)})`,
    Stamp: `make_timestamp(1700000000000000 + range * ${step})::TIMESTAMPTZ`,
    [value]: `${draw(3, 1_000_000)} / 100`,
  };
  return selectColumns(columns, rows);
}

/** Trades, and a fifth as many quotes. */
export async function marketFiles(bench: Bench) {
  const { rows } = bench.settings;
  return {
    trades: await cachedFile(bench, `trades-${rows}.parquet`, ticks(1001, "Price", rows)),
    quotes: await cachedFile(bench, `quotes-${rows}.parquet`, ticks(5003, "Bid", rows / 5)),
  };
}

/** Loads a file into every engine's memory under a name. */
async function load(bench: Bench, name: string, path: string) {
  const file = JSON.stringify(path);
  await bench.prepare({
    DuckDB: `db.read_parquet(${file}).to_table("${name}")`,
    Polars: `${name} = pl.read_parquet(${file}).rechunk()`,
    Deephaven: `${name} = parquet.read(${file}).select()`,
  });
  return (await bench.db()).readParquet(path).select().save(name);
}

export default async function (bench: Bench) {
  const [natural, asOf] = ["Natural join to 100,000 rows", "As-of join by 100 keys"];
  if (bench.wants(natural)) {
    const x = await loadEverywhere(bench, await groupByFile(bench));
    const columns = { id6: "(range * 7919 % 100000 + 1)::INTEGER", weight: `${draw(1, 1000)} / 8`, rank: draw(2, 50) };
    const items = await load(bench, "items", await cachedFile(bench, "items.parquet", selectColumns(columns, 100_000)));
    // The left table is narrow, since DuckDB must copy each of its columns and we only share them.
    const narrow = x.view(["id6", "v3"]);
    await bench.race({
      name: natural,
      target: 1,
      transept: () => narrow.naturalJoin(items, "id6").save("kept"),
      peers: {
        DuckDB: 'keep("SELECT id6, v3, weight, rank FROM x LEFT JOIN items USING (id6)")',
        Polars: 'x.select("id6", "v3").join(items, on="id6", how="left")',
        Deephaven: 'x.view(["id6", "v3"]).natural_join(items, "id6").select()',
      },
    });
  }
  if (!bench.wants(asOf)) return;
  const files = await marketFiles(bench);
  const [trades, quotes] = [await load(bench, "trades", files.trades), await load(bench, "quotes", files.quotes)];
  await bench.race({
    name: asOf,
    target: 1,
    transept: () => trades.aj(quotes, ["Sym", "Stamp"]).save("kept"),
    peers: {
      DuckDB: 'keep("SELECT Sym, Stamp, Price, Bid FROM trades ASOF LEFT JOIN quotes USING (Sym, Stamp)")',
      Polars: 'trades.join_asof(quotes, on="Stamp", by="Sym", check_sortedness=False)',
      Deephaven: 'trades.aj(quotes, ["Sym", "Stamp"]).select()',
    },
  });
}
