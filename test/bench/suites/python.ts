import { PYTHON_CLIENT } from "../../support/python.js";
import type { Bench } from "../harness/bench.js";
import type { Peer } from "../harness/peer.js";

export const title = "Python functions";

/** The same script for both packages, which keeps its inputs in memory. */
const script = (name: string, rows: number) => `
from ${name} import empty_table
def by_rows(a: float, b: float) -> float: return a * b + 1
inputs = empty_table(${rows}).update(["a = i % 1000 * 1.25", "b = i % 777 + 0.5"]).snapshot()`;

const BY_BATCHES = `
import numpy as np, numpy.typing as npt
from transept import udf
@udf(batch=True)
def by_batches(a: npt.NDArray[np.float64], b: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]: return a * b + 1`;

/** Both packages call a function for every row before `update` returns. */
async function timeCalls(bench: Bench, python: Peer, name: string): Promise<number> {
  const millis = await bench.best(() => python.time(`inputs.update("y = ${name}(a, b)")`));
  const right = await python.run(`result.where("y == a * b + 1").size`);
  if (right !== bench.settings.rows) throw new Error(`${name} is right in only ${right} rows.`);
  return millis;
}

export default async function (bench: Bench) {
  const { rows } = bench.settings;
  // Any Python with pyarrow can run the client.
  const client = await bench.peer("pyarrow");
  await client.run(`import sys; sys.path.insert(0, ${JSON.stringify(PYTHON_CLIENT)})`);
  await client.run(script("transept", rows) + BY_BATCHES);
  // Deephaven has no batch form, so both of ours are held against its rows.
  await bench.prepare({ Deephaven: script("deephaven", rows).replace(".snapshot()", "") });
  const peers = bench.has("Deephaven")
    ? { Deephaven: await timeCalls(bench, await bench.peer("Deephaven"), "by_rows") }
    : {};
  for (const [form, call, target] of [
    ["by rows", "by_rows", 1],
    ["by NumPy batches", "by_batches", 10],
  ] as const) {
    const name = `A Python function's a * b + 1, ${form}`;
    if (!bench.wants(name)) continue;
    const transept = await timeCalls(bench, client, call);
    bench.record({ name, target, transept, peers });
    bench.record({ name, value: rows / 1000 / transept, unit: "million rows/s" });
  }
}
