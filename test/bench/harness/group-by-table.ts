/** The group-by table of db-benchmark: six keys and three values, drawn uniformly. */
import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import type { Table } from "transept";
import { CACHE } from "../../support/cache.js";
import type { Bench } from "./bench.js";

/** SQL for a whole number from 1 to `count`, which is the same at every run. */
export const draw = (column: number, count: number) => `(hash(range * 16 + ${column}) % ${count} + 1)::INTEGER`;

export const GROUP_BY_COLUMNS = {
  id1: `printf('id%03d', ${draw(1, 100)})`,
  id2: `printf('id%03d', ${draw(2, 100)})`,
  id3: `printf('id%010d', ${draw(3, 100_000)})`,
  id4: draw(4, 100),
  id5: draw(5, 100),
  id6: draw(6, 100_000),
  v1: draw(7, 5),
  v2: draw(8, 15),
  v3: `${draw(9, 100_000_000)} / 1e6`,
};

export function selectColumns(columns: Record<string, string>, rows: number): string {
  const list = Object.entries(columns).map(([name, sql]) => `${sql} AS ${name}`);
  return `SELECT ${list.join(", ")} FROM range(${rows})`;
}

/** A file of the query's result, written by DuckDB the first time and kept. Its extension picks the format. */
export async function cachedFile(bench: Bench, name: string, query: string): Promise<string> {
  const [path, unfinished] = [name, `unfinished-${name}`].map((file) => join(CACHE, file));
  if (!existsSync(path)) {
    await (await bench.peer("DuckDB")).run(`db.execute(${JSON.stringify(`COPY (${query}) TO '${unfinished}'`)})`);
    renameSync(unfinished, path);
  }
  return path;
}

/** The table as Snappy Parquet. */
export function groupByFile(bench: Bench, rows = bench.settings.rows): Promise<string> {
  return cachedFile(bench, `group-by-${rows}.parquet`, selectColumns(GROUP_BY_COLUMNS, rows));
}

/** Loads a Parquet file into every engine's memory as `x`, with strings as enums or categoricals. */
export async function loadEverywhere(bench: Bench, path: string): Promise<Table> {
  const file = JSON.stringify(path);
  await bench.prepare({
    DuckDB: `
db.execute("DROP TABLE IF EXISTS x")
db.read_parquet(${file}).create_view("file")
columns = [(name, kind == "VARCHAR") for name, kind, *_ in db.execute("DESCRIBE file").fetchall()]
for name in [name for name, is_text in columns if is_text]:
    db.execute(f"CREATE OR REPLACE TYPE {name}_enum AS ENUM (SELECT DISTINCT {name} FROM file WHERE {name} NOT NULL)")
casts = [f"{name}::{name}_enum AS {name}" if is_text else name for name, is_text in columns]
db.execute(f"CREATE TABLE x AS SELECT {', '.join(casts)} FROM file")`,
    Polars: `
x = pl.read_parquet(${file})
texts = [name for name, kind in x.schema.items() if kind == pl.String]
x = x.with_columns(pl.col(name).cast(pl.Categorical(pl.Categories.random())) for name in texts).rechunk()`,
    Deephaven: `x = parquet.read(${file}).select()`,
  });
  return (await bench.db()).readParquet(path).select().save("x");
}
