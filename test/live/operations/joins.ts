import type { LiveOperation } from "../operation.js";

const PAYLOAD = ["OtherId = Id", "OtherK = K", "OtherX = X"];

export default [
  { name: "join", apply: (t, other) => t.join(other, ["K"], PAYLOAD), smallOnly: true },
  { name: "join to ids", apply: (t, other) => t.join(other, "Id = G", PAYLOAD) },
  { name: "join without keys", apply: (t, other) => t.join(other, [], "OtherV = V"), smallOnly: true },
  { name: "leftOuterJoin", apply: (t, other) => t.leftOuterJoin(other, "G, B", PAYLOAD), smallOnly: true },
  { name: "leftOuterJoin to ids", apply: (t, other) => t.leftOuterJoin(other, "Id = G", PAYLOAD) },
  {
    name: "naturalJoin, first and last",
    apply: (t, other) =>
      t
        .naturalJoin(other, "K", PAYLOAD, { type: "FIRST_MATCH" })
        .naturalJoin(other, ["X", "C"], "LastId = Id", { type: "LAST_MATCH" }),
  },
  { name: "aj", apply: (t, other) => t.aj(other, ["K", "T"], PAYLOAD).aj(other, "X > X", "BelowId = Id") },
  { name: "raj", apply: (t, other) => t.raj(other, ["B", "V"], PAYLOAD).raj(other, "G, K < C", "AboveId = Id") },
  { name: "whereIn", apply: (t, other) => t.whereIn(other, "K") },
  { name: "whereNotIn", apply: (t, other) => t.whereNotIn(other, ["G", "B"]) },
] satisfies LiveOperation[];
