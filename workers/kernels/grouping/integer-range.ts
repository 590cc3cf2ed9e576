import type { Column } from "../../columns/column.js";
import { defineKernel } from "../kernel.js";
import { inBlocks, LoopBuilder } from "../loop-builder.js";

export interface IntegerRange {
  readonly least: bigint;
  readonly greatest: bigint;
}

/** The least and the greatest value of a column that is stored as integers, or null if it has only nulls. */
export const integerRangeKernel = defineKernel(
  import.meta.url,
  function integerRange({ values, validity, length }: Column): IntegerRange | null {
    const first = validity === null ? 0 : validity.indexOf(1);
    if (first < 0 || first >= length) return null;
    // The rows that hold them, so that a 64-bit value never leaves its array.
    const extremes = Uint32Array.of(first, first);
    const loop = new LoopBuilder();
    const block = loop.compile<(start: number, end: number) => void>(
      `function (start, end) {
        const values = ${loop.bind(values)}, extremes = ${loop.bind(extremes)};
        for (let row = start; row < end; row++) {
          ${validity === null ? "" : `if (${loop.bind(validity)}[row] === 0) continue;`}
          if (values[row] < values[extremes[0]]) extremes[0] = row;
          if (values[row] > values[extremes[1]]) extremes[1] = row;
        }
      }`,
      length,
    );
    inBlocks(block, first, length);
    return { least: BigInt(values[extremes[0]]), greatest: BigInt(values[extremes[1]]) };
  },
);
