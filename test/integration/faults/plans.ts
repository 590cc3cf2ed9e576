import { agg, type Database, filters } from "transept";

const AGGS = [
  agg.sum("Sum = N"),
  agg.count("Count"),
  agg.pct(0.5, "Pct = X"),
  agg.weightedAvg("N", "Avg = X"),
  agg.sortedLast("T", "Last = S"),
  agg.distinct("Distinct = S"),
];

const STEPS = [
  (t) => t.update(["Y = X * N", "U = S.toUpperCase()"]).where("Y > 0"),
  (t) => t.view(["K", "Next = N_[i + 1]"]).select(),
  (t) => t.where(filters.or([filters.isNull("X"), filters.in("K", ["a"]), filters.pattern("FIND", "S", "1")])),
  (t) => t.aggBy(AGGS, "K"),
  (t) => t.aggAllBy(agg.max(), ["K", "B"]),
  (t) => t.groupBy("K").ungroup(["N", "X"]),
  (t) => t.headBy(2, "K").selectDistinct("S"),
  (t) => t.keyedTranspose([agg.sum("X")], "K", "B", { fill: 0 }),
  (t) => t.sort(["K", "T"]).reverse().slice(1, -1).head(3),
  (t) => t.tailPct(0.5).slicePct(0, 0.5).tail(2),
  (t) => t.dropColumns("T").renameColumns("M = N").moveColumnsUp("M"),
  (t) => t.join(t, "K", "M = N"),
  (t) => t.naturalJoin(t.lastBy("K"), "K", "M = N"),
  (t) => t.aj(t, ["K", "T >= T"], "M = N"),
  (t) => t.whereIn(t.head(1), "K"),
  (t) =>
    t
      .partitionBy("K")
      .transform((each) => each.sort("N").head(1))
      .merge(),
  (t) => t.partitionBy("K").proxy().update("M = N + 1").target.merge(),
  (t) => t.partitionedAggBy([agg.sum("N")], "K").filter("K = `a`").table,
];

/** Tables that between them use most kinds of step, on each kind of source. */
export async function sampleTables(db: Database) {
  const formulas = ["K = i % 2 == 0 ? `a` : `b`", "N = ii", "X = i == 2 ? null : i / 2", "S = `s` + i", "B = i < 3"];
  const made = db.emptyTable(6).update([...formulas, "T = '2030-01-01T00:00Z' + ii", "L = S.split(`s`)"]);
  const saved = await made.publish("sample");
  await saved.writeParquet("sample.parquet");
  await saved.writeCsv("sample.csv", ["K", "N", "X"]);
  const live = await db.inputTable({ initTable: saved, keyCols: "N" }).publish("changing");
  const sources = [saved, db.readParquet("sample.parquet"), live];
  return [
    ...sources.flatMap((source) => STEPS.map((step) => step(source))),
    db.merge([made, ...sources]),
    db.readCsv("sample.csv", { header: { N: "int32" } }),
    db.newTable({ N: [1, 2] }),
    db.timeTable("PT1S").toBlink().ring(2),
    db.timeTable("PT1S", { blinkTable: true }).toAppendOnly(),
  ];
}
