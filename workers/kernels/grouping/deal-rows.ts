/** Chooses a machine for each row. */
import { hashBytes } from "../../columns/bytes-dictionary.js";
import { allocateColumn, bytesPerRow, type Column, isNullAt, wordsOf } from "../../columns/column.js";
import { INT32, isFloat } from "../../columns/types.js";
import { defineKernel } from "../kernel.js";

/** A word for each row that follows from its value alone, unlike a code, which means nothing on another machine. */
function hasherOf(column: Column): (row: number) => number {
  const { type, values, dictionary } = column;
  if (dictionary?.kind === "bytes") {
    const { bytes, offsets } = dictionary;
    return (row) => hashBytes(bytes, offsets[values[row] as number], offsets[(values[row] as number) + 1]);
  }
  if (bytesPerRow(type) < 4) return (row) => values[row] as number;
  const [words, lanes] = [wordsOf(column), bytesPerRow(type) / 4];
  const ofWords = (row: number): number => {
    let hash = 0;
    for (let at = row * lanes; at < (row + 1) * lanes; at++) hash = mixed(hash, words[at]);
    return hash;
  };
  // Every NaN is one key, and so are both zeros.
  return isFloat(type) ? (row) => (values[row] ? ofWords(row) : 0) : ofWords;
}

function mixed(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x2c1b3c6d);
  return product ^ (product >>> 14);
}

/** Fills in `ids`, which starts as zeros, with numbers below `count` that are equal for rows with equal keys. */
export const hashRowsKernel = defineKernel(
  import.meta.url,
  function hashRows({ keys, ids, count }: { keys: readonly Column[]; ids: Uint32Array; count: number }): void {
    for (const key of keys) {
      const hashOf = hasherOf(key);
      for (let row = 0; row < ids.length; row++) ids[row] = mixed(ids[row], isNullAt(key, row) ? -1 : hashOf(row));
    }
    for (let row = 0; row < ids.length; row++) ids[row] = (mixed(ids[row], 1) >>> 0) % count;
  },
);

/** Numbers runs of neighbouring groups from 0, so that a run has at most `mostRows` rows unless it is one group. */
export const numberRunsKernel = defineKernel(
  import.meta.url,
  function numberRuns({ sizes, mostRows }: { sizes: Column; mostRows: number }): { runs: Column; rows: number[] } {
    const runs = allocateColumn(INT32, sizes.length);
    const rows = [0];
    for (let group = 0; group < sizes.length; group++) {
      const size = isNullAt(sizes, group) ? 0 : Number(sizes.values[group]);
      const filled = rows[rows.length - 1];
      if (size > 0 && filled > 0 && filled + size > mostRows) rows.push(0);
      rows[rows.length - 1] += size;
      runs.values[group] = rows.length - 1;
    }
    return { runs, rows };
  },
);
