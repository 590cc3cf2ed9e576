import { reversedRowsKernel } from "../../../workers/kernels/row-window.js";
import { onlyAdds } from "../live/operator.js";
import type { Operation } from "../operation.js";

/** It also reverses each group of a partitioned table, so it needs no `within`. */
export function reverse(): Operation {
  return {
    run: async ([table], context) => table.take(await context.run(reversedRowsKernel, table.size, table.size)),
    follow: ([parent]) => ({
      fields: [...parent.fields],
      columns: [...parent.columns],
      retention: onlyAdds(parent.retention) ? "addOnly" : parent.retention,
      order: () => ({ by: "reverse", of: parent.order() }),
      tick: async ([delta]) => delta,
    }),
  };
}
