/** The same questions on other shapes of data, so that a lead is not an accident of one table. */
import type { Bench } from "../harness/bench.js";
import { cachedFile, draw, GROUP_BY_COLUMNS, loadEverywhere, selectColumns } from "../harness/group-by-table.js";
import { groupByQuestions, raceAggregation, raceTranspose } from "../harness/questions.js";

export const title = "Other shapes of data";
export const isLong = true;

const KEY_COUNTS = { id1: 100, id2: 100, id3: 100_000, id4: 100, id5: 100, id6: 100_000 };

/** The usual columns, with each key made from a number by `number`. */
function withKeys(number: (column: number, count: number) => string, asText = true) {
  const keys = Object.entries(KEY_COUNTS).map(([name, count], at) => {
    const value = number(at + 1, count);
    return [name, at === 1 || (asText && at < 3) ? `printf('id%06d', ${value})` : value];
  });
  return { ...GROUP_BY_COLUMNS, ...Object.fromEntries(keys) };
}

function withNulls() {
  const columns = Object.entries(GROUP_BY_COLUMNS).map(([name, sql], at) => [
    name,
    `if(hash(-range * 16 - ${at}) % 20 = 0, NULL, ${sql})`,
  ]);
  // The engines name the column of a null key differently.
  return { ...Object.fromEntries(columns), id2: GROUP_BY_COLUMNS.id2 };
}

const shapes = (rows: number) => ({
  "5% nulls": withNulls(),
  "sorted keys": withKeys((column, count) =>
    column === 2 ? draw(column, count) : `(range * ${count} // ${rows} + 1)::INTEGER`,
  ),
  "skewed keys": withKeys((column, count) => `floor(pow(${count + 1}, ${draw(column, 1_000_000)} / 1000001))::INTEGER`),
  "sparse 64-bit keys": withKeys(
    (column, count) => (column === 2 ? draw(column, count) : `(hash(${draw(column, count)}) >> 1)::BIGINT`),
    false,
  ),
  "strings from CSV": GROUP_BY_COLUMNS,
});

export default async function (bench: Bench) {
  const { rows } = bench.settings;
  for (const [shape, columns] of Object.entries(shapes(rows))) {
    if (!bench.wants(shape)) continue;
    const query = selectColumns(columns, rows);
    const file = (extension: string) =>
      cachedFile(bench, `group-by-${shape.replace(/\W+/g, "-")}-${rows}.${extension}`, query);
    let x = await loadEverywhere(bench, await file("parquet"));
    if (shape.endsWith("CSV"))
      x = await (await bench.db())
        .readCsv(await file("csv"))
        .select()
        .save("x");
    for (const [at, question] of groupByQuestions.entries())
      await raceAggregation(bench, x, { ...question, name: `${shape}: question ${at + 1}`, target: 1 });
    await raceTranspose(bench, x, { name: `${shape}: transpose`, rows: "id1", target: 1 });
  }
}
