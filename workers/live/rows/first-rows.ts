import type { Column } from "../../columns/column.js";
import { withCapacity } from "../../columns/memory.js";
import { defineKernel } from "../../kernels/kernel.js";
import { IdList } from "../id-list.js";
import { internKeys, type KeyIndex } from "../key-index.js";

/** How many rows each group has been allowed so far. */
export interface Quotas {
  readonly keys: KeyIndex;
  used: Uint32Array;
}

interface Arrival {
  readonly quotas: Quotas;
  readonly limit: number;
  readonly keyColumns: readonly Column[];
  readonly rows: Uint32Array;
}

/** The rows that are among the first `limit` that their group has ever had. */
export const firstRowsKernel = defineKernel(import.meta.url, function firstRows(task: Arrival) {
  const { quotas, limit, rows } = task;
  const groups = internKeys(quotas.keys, task.keyColumns, rows);
  quotas.used = withCapacity(quotas.used, quotas.keys.numbers.end);
  const allowed = new IdList();
  for (let at = 0; at < rows.length; at++) {
    if (quotas.used[groups[at]] >= limit) continue;
    quotas.used[groups[at]]++;
    allowed.push(rows[at]);
  }
  return { quotas, allowed: allowed.toArray() };
});
