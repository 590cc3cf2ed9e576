/** Finding each left row's match by stamp: in one sweep where both sides are in order, or else by a search. */
import { type Column, lanesOf, NO_ROW, wordsOf } from "../../columns/column.js";
import { valueComparator } from "../../columns/compare.js";
import { allocate } from "../../columns/memory.js";
import { isFloat } from "../../columns/types.js";
import { type Backlog, takeRanges } from "../backlog.js";
import { defineKernel } from "../kernel.js";
import { BLOCK_ROWS, inTakenBlocks, LoopBuilder } from "../loop-builder.js";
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

export interface OrderCheck {
  readonly stamps: Column;
  /** If given, the stamps are those of `rows`, and may fall where the key changes. `keyOf` is by right row. */
  readonly byKey?: { readonly rows: Uint32Array; readonly keyOf: Uint32Array };
  readonly backlog: Backlog;
}

/** Whether no stamp is below the one before it. */
export const isSortedKernel = defineKernel(
  import.meta.url,
  function isSorted({ stamps, byKey, backlog }: OrderCheck): boolean {
    const loop = new LoopBuilder();
    const keyAt = (at: string): string => (byKey ? `${loop.bind(byKey.keyOf)}[${loop.bind(byKey.rows)}[${at}]]` : "0");
    const falls = loop.compile<(start: number, end: number) => boolean>(
      `function (start, end) {
        for (let at = start; at < end; at++) {
          if (${below(loop, [stamps, "at"], [stamps, "at - 1"])} && ${keyAt("at")} === ${keyAt("at - 1")}) return true;
        }
        return false;
      }`,
      backlog.size / backlog.tasks,
    );
    for (const { start, end } of takeRanges(backlog)) {
      for (let from = Math.max(1, start); from < end; from += BLOCK_ROWS)
        if (falls(from, Math.min(end, from + BLOCK_ROWS))) return false;
    }
    return true;
  },
);

interface Matching {
  readonly leftStamps: Column;
  readonly rule: MatchRule;
  /** Each left row's key number, which becomes its right row. */
  readonly found: Uint32Array;
  readonly backlog: Backlog;
}

interface Sweep extends Matching {
  readonly rightStamps: Column;
  /** By right row. */
  readonly keyOf: Uint32Array;
  readonly keyCount: number;
}

/** Walks both sides together, backwards for a reversed join, and remembers the latest right row of each key. */
export const sweepStampsKernel = defineKernel(import.meta.url, function sweepStamps(task: Sweep): void {
  const { leftStamps, rightStamps, rule, backlog } = task;
  const loop = new LoopBuilder();
  // One place on, so that a key which is `NO_ROW` finds `NO_ROW`.
  const latest = loop.bind(allocate(Int32Array, task.keyCount + 1).fill(NO_ROW));
  const [found, keyOf, passed] = [task.found, task.keyOf, new Uint32Array(1)].map((array) => loop.bind(array));
  const [left, right]: Operand[] = [
    [leftStamps, "row"],
    [rightStamps, "other"],
  ];
  const [early, late] = rule.isReversed ? [left, right] : [right, left];
  const isReached = rule.isStrict ? below(loop, early, late) : `!${below(loop, late, early)}`;
  const rowAt = ({ length }: Column, step: string): string =>
    rule.isReversed ? `${loop.bind(length - 1)} - ${step}` : step;
  // A call ends after a block of steps on either side, for the reason that `inBlocks` gives.
  const sweep = loop.compile<(start: number, end: number) => number>(
    `function (start, end) {
      let at = start, step = ${passed}[0];
      for (let turn = 0; at < end && turn < ${BLOCK_ROWS}; turn++) {
        const row = ${rowAt(leftStamps, "at")}, other = ${rowAt(rightStamps, "step")};
        if (step < ${loop.bind(rightStamps.length)} && ${isReached}) {
          ${latest}[${keyOf}[other] + 1] = other;
          step++;
        } else {
          ${found}[row] = ${latest}[(${found}[row] | 0) + 1];
          at++;
        }
      }
      ${passed}[0] = step;
      return at;
    }`,
    backlog.size / backlog.tasks,
  );
  for (const { start, end } of takeRanges(backlog)) for (let at = start; at < end; ) at = sweep(at, end);
});

type StampSearch = StampedRows & Matching;

export const searchStampsKernel = defineKernel(import.meta.url, function searchStamps(task: StampSearch): void {
  const { stamps, leftStamps, rule, backlog } = task;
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
    backlog.size / backlog.tasks,
  );
  inTakenBlocks(run, backlog);
});
