import type { LiveOperation } from "../operation.js";

export default [
  { name: "dropColumns", apply: (t) => t.dropColumns(["B", "T"]) },
  { name: "renameColumns", apply: (t) => t.renameColumns(["K = C", "C = K"]).moveColumns(2, ["X", "Id"]) },
  { name: "head", apply: (t) => t.head(4) },
  { name: "tail", apply: (t) => t.tail(5) },
  { name: "slice", apply: (t) => t.slice(2, -3) },
  { name: "slice from the end", apply: (t) => t.slice(-7, 9) },
  { name: "headPct and tailPct", apply: (t) => t.tailPct(0.8).headPct(0.6) },
  { name: "slicePct", apply: (t) => t.slicePct(0.3, 0.7) },
  { name: "reverse", apply: (t) => t.reverse() },
  { name: "sort", apply: (t) => t.sort(["K", "X"], { order: ["ASCENDING", "DESCENDING"] }) },
  { name: "sortDescending and head", apply: (t) => t.sortDescending("V").head(6) },
  { name: "merge", apply: (t, other, db) => db.merge([t, other.moveColumnsUp("X"), t]) },
  { name: "mergeSorted and slice", apply: (t, other, db) => db.mergeSorted([t, other], "T").slice(3, -2) },
  {
    name: "ungroup",
    apply: (t) => t.groupBy("C").ungroup(["V", "K"]).dropColumns(["Id", "G", "B", "T"]),
    unordered: true,
    smallOnly: true,
  },
  { name: "ungroup all", apply: (t) => t.groupBy("G").sort("G").ungroup() },
] satisfies LiveOperation[];
