import { udf } from "transept";
import type { LiveOperation } from "../operation.js";

const functions = {
  less: udf({ returns: "int32" }, (g) => (g === null ? null : g - 1)),
  shout: (text) => text?.toUpperCase(),
};

export default [
  {
    name: "update",
    apply: (t) => t.update(["V = V * 2 - G", "K = K + C.length()", "X = B ? X : V / 4", "G = (int) V"]),
  },
  {
    name: "view",
    apply: (t) => t.view(["Id", "Parts = C.split(`t`)", "Late = T + SECOND", "Was = X", "First = Parts[0]"]),
  },
  { name: "where", apply: (t) => t.where(["V > 0 || isNull(G)", "C not in `north`"]) },
  { name: "whereOneOf and select", apply: (t) => t.whereOneOf(["B", "X < 2"]).select() },
  {
    name: "shifted columns",
    apply: (t) => t.updateView(["V = V_[i - 1] + G", "K = K_[i + 3]", "G = (int) V_[i - 2]"]),
  },
  { name: "where on neighbours", apply: (t) => t.where("V > V_[i - 1] || C_[ii + 1] == C") },
  {
    name: "a client's functions",
    apply: (t) =>
      t
        .update(["G = B ? less(G_[i - 1]) : G", "K = (String) shout(K)"], { functions })
        .where("B || less(G) != 0", { functions }),
  },
  { name: "a long shift", apply: (t) => t.sort("G").update("V = V_[i - 9]") },
  { name: "positions", appendOnly: true, apply: (t) => t.where("i % 3 != 1").update(["V = ii + V_[i + 1]", "G = i"]) },
] satisfies LiveOperation[];
