import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as arrow from "apache-arrow";
import { agg } from "transept";
import { Random } from "../../live/sources.js";
import type { Bench } from "../harness/bench.js";
import { type WatchedServer, withWatchedServer } from "../harness/watched-server.js";

export const title = "Live tables";

const ROWS = 1_000_000;

function strings(codes: Int32Array, labels: string[]): arrow.Vector {
  const dictionary = arrow.vectorFromArray(labels, new arrow.Utf8());
  const type = new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32());
  return arrow.makeVector(arrow.makeData({ type, length: codes.length, nullCount: 0, data: codes, dictionary }));
}

/** Every value is new, so nearly every replaced row moves to another cell. */
function randomRows(ids: Int32Array, random: Random): Uint8Array {
  const keys = (prefix: string) =>
    strings(
      ids.map(() => random.below(100)),
      Array.from({ length: 100 }, (_, at) => `${prefix}${at}`),
    );
  const Id = arrow.makeVector(BigInt64Array.from(ids, BigInt));
  const V = arrow.makeVector(Float64Array.from(ids, () => random.below(1e8) / 1e6));
  return arrow.tableToIPC(new arrow.Table({ Id, Row: keys("r"), Col: keys("c"), V }), "stream");
}

/** Some of the ids, in random order and none twice. */
function sample(ids: Int32Array, count: number, random: Random): Int32Array {
  for (let at = 0; at < count; at++) {
    const other = at + random.below(ids.length - at);
    [ids[at], ids[other]] = [ids[other], ids[at]];
  }
  return ids.slice(0, count);
}

async function raceReplacing(bench: Bench): Promise<void> {
  const random = new Random(1);
  const ids = new Int32Array(ROWS).map((_, id) => id);
  const saved = (name: string, bytes: Uint8Array) => {
    writeFileSync(join(bench.folder, name), bytes);
    return JSON.stringify(join(bench.folder, name));
  };
  const db = await bench.db();
  const first = randomRows(ids, random);
  const input = db.inputTable({ initTable: db.fromArrow(first), keyCols: "Id" });
  const wide = input.keyedTranspose([agg.sum("V")], "Row", "Col");
  await wide.size();
  const firstPath = saved("first", first);
  await bench.prepare({
    Perspective: `
def load(path): return open(path, "rb").read()
source = perspective.Server().new_local_client().table(load(${firstPath}), index="Id")
wide = source.view(group_by=["Row"], split_by=["Col"], columns=["V"], aggregates={"V": "sum"})
def replace(): source.update(batches.pop(0)); wide.num_rows(); return wide
def as_arrow(view):
    columns = {name.split("|")[0]: values[1:] for name, values in view.to_columns().items()}
    return pa.table({"Row": [path[0] for path in columns.pop("__ROW_PATH__")], **columns})`,
    Deephaven: `
import pyarrow as pa
from deephaven.arrow import to_table
plain = pa.schema({"Id": pa.int64(), "Row": pa.string(), "Col": pa.string(), "V": pa.float64()})
def load(path): return to_table(pa.ipc.open_stream(path).read_all().cast(plain))
source = deephaven.input_table(init_table=load(${firstPath}), key_cols="Id")
wide = keyed_transpose(source, [agg.sum_("V")], ["Row"], ["Col"])
def replace(): source.add(batches.pop(0)); return wide
def as_arrow(table):
    # Its add can return before the cycle has reached the transpose.
    from deephaven.update_graph import exclusive_lock
    with exclusive_lock(table): return deephaven.arrow.to_arrow(table)`,
  });
  // Both V8 and the JVM need a few hundred small changes to compile the path that they take.
  for (const [count, warmUps, medianOf] of [
    [1000, 200, 100],
    [100_000, 4, 20],
  ]) {
    const name = `Replace ${count.toLocaleString("en-US")} of a million rows under a 100 × 100 transpose`;
    if (!bench.wants(name)) continue;
    const length = warmUps + medianOf;
    const batches = Array.from({ length }, () => randomRows(sample(ids, count, random), random));
    const warmUp = `batches = [load(path) for path in [${batches.map((batch, at) => saved(`batch-${at}`, batch))}]]
for _ in range(${warmUps}): replace()`;
    await bench.prepare({ Perspective: warmUp, Deephaven: warmUp });
    for (const batch of batches.splice(0, warmUps)) await input.add(batch);
    await bench.race({
      name,
      target: 3,
      medianOf,
      transept: () => input.add(batches.shift()).then(() => wide),
      peers: { Perspective: "replace()", Deephaven: "replace()" },
    });
  }
}

const CHURN = "Ten million changes to 10,000 rows";
const LIVE_ROWS = 10_000;
const STEP = 2500;

/** Each row has a key, and each pair of rows a group, that has never been seen before. */
function freshRows(start: number, count: number): arrow.Table {
  const ids = new Int32Array(count).map((_, at) => start + at);
  const labels = Array.from({ length: count / 2 }, (_, at) => `group ${start / 2 + at}`);
  return new arrow.Table({
    Id: arrow.makeVector(ids),
    Row: strings(
      ids.map((_, at) => at >> 1),
      labels,
    ),
    Col: arrow.makeVector(ids.map((id) => id % 5)),
    V: arrow.makeVector(Float64Array.from(ids, Math.sqrt)),
  });
}

async function measureChurn(bench: Bench, { db, residentMiB }: WatchedServer): Promise<void> {
  const input = db.inputTable({ initTable: db.fromArrow(freshRows(0, LIVE_ROWS)), keyCols: "Id" });
  const followers = [
    input.aggBy([agg.sum("V"), agg.median("M = V"), agg.last("L = V"), agg.countDistinct("Col")], "Row"),
    input.keyedTranspose([agg.sum("V")], "Row", "Col"),
  ];
  const replicas = await Promise.all(followers.map((table) => table.replica({ viewport: { rowCount: 20 } })));
  const samples = [];
  for (let oldest = 0; oldest < 5_000_000; oldest += STEP) {
    const gone = arrow.tableFromArrays({ Id: new Int32Array(STEP).map((_, at) => oldest + at) });
    await Promise.all([input.delete(gone), input.add(freshRows(oldest + LIVE_ROWS, STEP))]);
    samples.push(residentMiB());
  }
  for (const replica of replicas) await replica.caughtUp();
  const peakIn = (fifth: number) =>
    Math.max(...samples.slice((fifth * samples.length) / 5).slice(0, samples.length / 5));
  bench.record({ name: `${CHURN}: peak memory`, value: Math.max(...samples), unit: "MiB" });
  bench.record({ name: `${CHURN}: last fifth over second`, value: peakIn(4) / peakIn(1), unit: "×", atMost: 1.1 });
}

export default async function (bench: Bench) {
  await raceReplacing(bench);
  if (bench.wants(CHURN)) await withWatchedServer((server) => measureChurn(bench, server));
}
