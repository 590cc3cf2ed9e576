import { scanSource } from "../aggregates/partials.js";
import { tableSource } from "../aggregates/source.js";
import type { Operation } from "../operation.js";
import { LiveTranspose } from "./live-transpose.js";
import { planTranspose, type TransposeRequest } from "./plan.js";
import { transposeSource } from "./static-transpose.js";

/** A row for each row key, and a block of columns for each column key, both in the order in which they are first seen. */
export function keyedTranspose(request: TransposeRequest): Operation {
  return {
    async run([table], context) {
      const plan = planTranspose(request, table.fields);
      return transposeSource(await tableSource(table, plan.grouping, context), plan, context);
    },
    async runOverScan(scan, _, context) {
      const plan = planTranspose(request, scan.fields);
      return transposeSource(await scanSource(scan, plan.grouping, context), plan, context);
    },
    follow: (parents) => new LiveTranspose(parents, planTranspose(request, parents[0].fields)),
  };
}
