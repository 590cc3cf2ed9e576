import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect, udf } from "transept";
import type { Bench } from "../harness/bench.js";

export const title = "User-defined functions";

const MODULE = `
export const doubles = Object.assign((a, b) => a * b + 1, { returns: "float64" });
export const ints = Object.assign((a, b) => a * b + 1, { returns: "int32" });
export const longs = Object.assign((a, b) => a * b + 1n, { returns: "int64" });
export const undeclared = (a, b) => a * b + 1;`;

function inPlace(as: Float64Array, bs: Float64Array): Float64Array {
  for (let row = 0; row < as.length; row++) as[row] = as[row] * bs[row] + 1;
  return as;
}

const CLIENT = [
  ["doubles by rows", "double", udf({ returns: "float64" }, (a, b) => a * b + 1)],
  ["doubles by batches", "double", udf({ returns: "float64", batch: true }, inPlace)],
  ["ints by rows", "int", udf({ returns: "int32" }, (a, b) => a * b + 1)],
] as const;

export default async function (bench: Bench) {
  const { rows } = bench.settings;
  writeFileSync(join(bench.folder, "functions.mjs"), MODULE);
  const db = await connect({ functions: bench.folder });
  const inputs = (type: string) =>
    db
      .emptyTable(rows)
      .view([`a = (${type}) (i % 1000 * 1.25)`, `b = (${type}) (i % 777 + 0.5)`])
      .save("inputs");
  const time = async (table, formula: string, functions = {}) => {
    const millis = await bench.time(async () => {
      const step = table.update(`y = ${formula}`, { functions });
      await step.save("kept");
      await step.close();
    });
    if ((await db.table("kept").where("y == a * b + 1").size()) !== rows) throw new Error(`${formula} is wrong.`);
    return millis;
  };
  try {
    for (const [call, type] of [
      ["doubles", "double"],
      ["undeclared", "double"],
      ["ints", "int"],
      ["longs", "long"],
    ]) {
      const name = `A module's a * b + 1 (${call}), against the built-in formula`;
      if (!bench.wants(name)) continue;
      const table = await inputs(type);
      // Whichever came first would pay for the first touch of the memory that both use.
      await time(table, "a * b + 1");
      const value = (await time(table, `${call}(a, b)`)) / (await time(table, "a * b + 1"));
      bench.record({ name, value, unit: "times as long", atMost: 3 });
    }
    for (const [form, type, f] of CLIENT) {
      const name = `A TypeScript client's a * b + 1, ${form}`;
      if (!bench.wants(name)) continue;
      const value = rows / 1000 / (await time(await inputs(type), "f(a, b)", { f }));
      bench.record({ name, value, unit: "million rows/s", atLeast: 20 });
    }
  } finally {
    await db.close();
  }
}
