import { type Column, NO_ROW } from "../columns/column.js";
import { gatherRows } from "../columns/copy-rows.js";
import { allocate } from "../columns/memory.js";
import { concatColumns } from "../columns/write-rows.js";
import { defineKernel } from "./kernel.js";

/** Fills `target` with the listed rows of `source`, and tells whether one of them was `NO_ROW`. */
export const gatherKernel = defineKernel(
  import.meta.url,
  function gather({ source, rows, target }: { source: Column; rows: Uint32Array; target: Column }): boolean {
    return gatherRows(source, rows, target);
  },
);

/** The validity of a column gathered from one without nulls. */
export const markPresentKernel = defineKernel(import.meta.url, function presence(rows: Uint32Array): Uint8Array {
  const validity = allocate(Uint8Array, rows.length);
  for (let index = 0; index < rows.length; index++) validity[index] = rows[index] === NO_ROW ? 0 : 1;
  return validity;
});

export const concatKernel = defineKernel(import.meta.url, concatColumns);
