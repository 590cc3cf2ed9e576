import { type Column, NO_ROW } from "../columns/column.js";
import { copyRows } from "../columns/copy-rows.js";
import { concatColumns } from "../columns/write-rows.js";
import { defineKernel } from "./kernel.js";

/** Fills `target` with the listed rows of `source`. */
export const gatherKernel = defineKernel(
  import.meta.url,
  function gather(task: { source: Column; rows: Uint32Array; target: Column }): void {
    copyRows(task.source, task.rows, task.target, 0, task.rows.length);
  },
);

export const hasMissingRowKernel = defineKernel(import.meta.url, function hasMissingRow(rows: Uint32Array): boolean {
  for (let index = 0; index < rows.length; index++) if (rows[index] === NO_ROW) return true;
  return false;
});

export const concatKernel = defineKernel(import.meta.url, concatColumns);
