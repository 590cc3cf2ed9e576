import { agg, PartitionedTable } from "transept";
import type { LiveOperation } from "../operation.js";
import { SCHEMA } from "../sources.js";

/** Sorting the outer table takes history out of the order of the constituents. */
const byKey = (table, by) => table.partitionBy(by).sort(by);
const NO_CHECKS = { requireMatchingKeys: false, sanityCheckJoins: false };

export default [
  {
    name: "partition and merge",
    apply: (t) =>
      byKey(t, ["K", "B"])
        .transform((each) => each.tail(2))
        .merge(),
  },
  {
    name: "partitions by their aggregates",
    apply: (t) => t.partitionedAggBy(agg.sum("S = V"), "G").filter("S > 0").sort(["S", "G"]).merge(),
  },
  {
    name: "paired proxies",
    apply: (t, other) =>
      byKey(t, "C")
        .proxy(NO_CHECKS)
        .aj(other.partitionBy("C", { dropKeys: true }).proxy(), "T", "W = V")
        .target.merge(),
  },
  {
    name: "partitions of an outer table",
    apply: (t) => {
      const outer = t
        .aggBy([agg.partition("Rows"), agg.count("N")], "C")
        .where("N > 1")
        .sortDescending(["N", "C"]);
      const constituentTableColumns = Object.fromEntries(SCHEMA);
      const options = {
        keyCols: "C",
        uniqueKeys: true,
        constituentColumn: "Rows",
        constituentTableColumns,
        constituentChangesPermitted: true,
      };
      return PartitionedTable.fromPartitionedTable(outer, options).proxy().head(2).target.merge();
    },
  },
] satisfies LiveOperation[];
