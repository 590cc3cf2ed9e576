import type { Column } from "../../columns/column.js";
import { defineKernel } from "../kernel.js";
import { LoopBuilder } from "../loop-builder.js";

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
    const loop = new LoopBuilder();
    const [least, greatest] = loop.compile<(start: number, end: number) => [number, number] | [bigint, bigint]>(
      `function (start, end) {
      const values = ${loop.bind(values)};
      let least = start, greatest = start;
      for (let row = start; row < end; row++) {
        ${validity === null ? "" : `if (${loop.bind(validity)}[row] === 0) continue;`}
        if (values[row] < values[least]) least = row;
        if (values[row] > values[greatest]) greatest = row;
      }
      return [values[least], values[greatest]];
    }`,
      length,
    )(first, length);
    return { least: BigInt(least), greatest: BigInt(greatest) };
  },
);
