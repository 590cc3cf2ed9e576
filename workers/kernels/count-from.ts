import { allocateColumn, type Column, wordsOf } from "../columns/column.js";
import { INT64 } from "../columns/types.js";
import { defineKernel } from "./kernel.js";

/** An int64 column of `count` consecutive numbers. */
export const countFromKernel = defineKernel(
  import.meta.url,
  function countFrom({ first, count }: { first: number; count: number }): Column {
    const column = allocateColumn(INT64, count);
    const words = wordsOf(column);
    for (let row = 0; row < count; row++) {
      words[row * 2] = first + row;
      words[row * 2 + 1] = (first + row) / 2 ** 32;
    }
    return column;
  },
);
