/** Searching each key's right rows by stamp. */
import { type Column, lanesOf, NO_ROW, wordsOf } from "../../columns/column.js";
import { valueComparator } from "../../columns/compare.js";
import { isFloat } from "../../columns/types.js";
import { defineKernel, type RowRange } from "../kernel.js";
import { inBlocks, LoopBuilder } from "../loop-builder.js";
import type { MatchRule } from "./match-rule.js";
import type { RowsByKey } from "./matches.js";

/** Keys share this many memories of where their last search ended. */
const MOST_HINTS = 1 << 16;

/** A column, and an expression for a row of it. */
type Operand = readonly [column: Column, row: string];

function presentBelow(loop: LoopBuilder, [a, rowA]: Operand, [b, rowB]: Operand): string {
  if (a.dictionary !== null || lanesOf(a.type) > 1) return `${loop.bind(valueComparator(a, b))}(${rowA}, ${rowB}) < 0`;
  if (a.values instanceof BigInt64Array || a.values instanceof BigUint64Array) {
    const word = (column: Column, row: string, lane: number): string => {
      const stored = `${loop.bind(wordsOf(column))}[(${row}) * 2 + ${lane}]`;
      return lane === 0 || a.values instanceof BigUint64Array ? `(${stored} >>> 0)` : stored;
    };
    const [highA, highB] = [word(a, rowA, 1), word(b, rowB, 1)];
    return `(${highA} === ${highB} ? ${word(a, rowA, 0)} < ${word(b, rowB, 0)} : ${highA} < ${highB})`;
  }
  const [x, y] = [`${loop.bind(a.values)}[${rowA}]`, `${loop.bind(b.values)}[${rowB}]`];
  return isFloat(a.type) ? `(!(${x} >= ${y}) && ${x} === ${x})` : `${x} < ${y}`;
}

/** An expression for whether one stamp sorts strictly before another: null is lowest, and NaN highest. */
function below(loop: LoopBuilder, a: Operand, b: Operand): string {
  const isNull = ([{ validity }, row]: Operand): string =>
    validity === null ? "false" : `${loop.bind(validity)}[${row}] === 0`;
  return `(!(${isNull(b)}) && (${isNull(a)} || ${presentBelow(loop, a, b)}))`;
}

interface StampedRows extends RowsByKey {
  /** The stamps of `rows`, in that order. */
  readonly stamps: Column;
}

/** Whether the stamps in a range fall only where the key changes. `keyOf` is by right row. */
export const isSortedKernel = defineKernel(
  import.meta.url,
  function isSorted({ stamps, rows, keyOf, start, end }: StampedRows & RowRange & { keyOf: Uint32Array }): boolean {
    const loop = new LoopBuilder();
    const keyAt = (at: string): string => `${loop.bind(keyOf)}[${loop.bind(rows)}[${at}]]`;
    return loop.compile<(start: number, end: number) => boolean>(
      `function (start, end) {
        for (let at = start; at < end; at++) {
          if (${below(loop, [stamps, "at"], [stamps, "at - 1"])} && ${keyAt("at")} === ${keyAt("at - 1")}) return false;
        }
        return true;
      }`,
      end - start,
    )(Math.max(1, start), end);
  },
);

interface StampSearch extends StampedRows, RowRange {
  readonly leftStamps: Column;
  readonly rule: MatchRule;
  /** Each left row's key number, which becomes its right row. */
  readonly found: Uint32Array;
}

export const searchStampsKernel = defineKernel(import.meta.url, function searchStamps(task: StampSearch): void {
  const { stamps, leftStamps, rule, start, end } = task;
  const loop = new LoopBuilder();
  const [found, offsets, rows] = [task.found, task.offsets, task.rows].map((array) => loop.bind(array));
  const hintCount = Math.min(MOST_HINTS, 2 ** Math.ceil(Math.log2(task.offsets.length)));
  const hint = `${loop.bind(new Uint32Array(hintCount))}[key & ${loop.bind(hintCount - 1)}]`;
  // The search finds the first place that is not `before` the left row. An as-of join takes the place ahead of it.
  const before = (at: string): string =>
    rule.isReversed === rule.isStrict
      ? `!${below(loop, [leftStamps, "row"], [stamps, at])}`
      : below(loop, [stamps, at], [leftStamps, "row"]);
  const match = rule.isReversed ? `low < last ? ${rows}[low] : -1` : `low > first ? ${rows}[low - 1] : -1`;
  const run = loop.compile<(start: number, end: number) => void>(
    `function (start, end) {
      for (let row = start; row < end; row++) {
        const key = ${found}[row] | 0;
        if (key === ${NO_ROW | 0}) continue;
        const first = ${offsets}[key], last = ${offsets}[key + 1], near = ${hint};
        let low = first, high = last;
        // Left rows mostly come in order of time, and then the answer is at or just past the key's last one.
        if (near > first && near <= last) {
          if (${before("near - 1")}) {
            const stop = Math.min(last, near + 4);
            for (low = near; low < stop && ${before("low")}; ) low++;
            if (low < stop) high = low;
          } else high = near - 1;
        }
        while (low < high) {
          const middle = low + ((high - low) >>> 1);
          if (${before("middle")}) low = middle + 1;
          else high = middle;
        }
        ${hint} = low;
        ${found}[row] = ${match};
      }
    }`,
    end - start,
  );
  inBlocks(run, start, end);
});
