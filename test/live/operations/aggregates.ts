import { agg } from "transept";
import type { LiveOperation } from "../operation.js";

const summaries = [
  agg.count("N"),
  agg.sum(["SV = V", "SX = X", "SB = B"]),
  agg.absSum(["AV = V", "AX = X"]),
  agg.avg(["MV = V", "MX = X"]),
  agg.var("VX = X"),
  agg.std("DV = V"),
  agg.weightedSum("G", ["WV = V", "WX = X"]),
  agg.weightedAvg("Id", ["WAV = V", "WAX = X"]),
];
const picks = [
  agg.min(["LX = X", "LC = C", "LT = T"]),
  agg.max(["HX = X", "HC = C", "HV = V"]),
  agg.first(["FX = X", "FC = C"]),
  agg.last("EV = V"),
  agg.sortedFirst("X", "SF = Id"),
  agg.sortedLast(["B", "C"], "SL = Id"),
];
const ranked = [
  agg.median(["MX = X", "MV = V", "MC = C"]),
  agg.pct(0.8, ["PX = X", "PT = T"]),
  agg.countDistinct(["NX = X", "NC = C"]),
  agg.countDistinct("NNX = X", { countNulls: true }),
  agg.distinct(["DX = X", "DC = C"]),
  agg.distinct("DNX = X", { includeNulls: true }),
  agg.unique("UB = B"),
  agg.unique("UC = C", { includeNulls: true, nonUniqueSentinel: "several" }),
];
const cells = [agg.sum("X"), agg.last("V")];
const growing = { newColumnBehavior: "ADD" };

export default [
  { name: "summaries", unordered: true, apply: (t) => t.aggBy(summaries, "K") },
  { name: "picks", unordered: true, apply: (t) => t.aggBy(picks, ["K", "B"]) },
  { name: "ranked", unordered: true, apply: (t) => t.aggBy(ranked, "G") },
  { name: "noKeys", apply: (t) => t.aggBy([...summaries, ...picks], [], { preserveEmpty: true }) },
  {
    name: "aggFormulas",
    unordered: true,
    apply: (t) =>
      t.aggBy(
        [
          agg.formula("V = max(V) - len(X)"),
          agg.countWhere("N", "V > 2"),
          agg.formula("min(each)", "Low = V", { formulaParam: "each" }),
        ],
        "K",
      ),
  },
  { name: "lastBy", unordered: true, apply: (t) => t.lastBy("X") },
  { name: "groupBy", unordered: true, apply: (t) => t.groupBy("K") },
  { name: "headBy", unordered: true, apply: (t) => t.headBy(2, "C") },
  { name: "tailBy", unordered: true, apply: (t) => t.tailBy(3, "G") },
  { name: "selectDistinct", unordered: true, apply: (t) => t.selectDistinct(["C", "B"]) },
  { name: "orderOfGroups", appendOnly: true, apply: (t) => t.aggBy([...picks, ...ranked], "K") },
  {
    name: "transpose",
    unordered: true,
    columnKey: "transept.column_key",
    apply: (t) => t.keyedTranspose(cells, "K", ["C", "B"], growing),
  },
  {
    name: "orderOfTranspose",
    appendOnly: true,
    apply: (t) => t.keyedTranspose(cells, "G", "C", { ...growing, fill: -1 }),
  },
] satisfies LiveOperation[];
