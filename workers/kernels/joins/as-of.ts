/** Finding each left row's match by stamp: in one sweep where both sides are in order, or else by a search. */
import { type Column, lanesOf, NO_ROW } from "../../columns/column.js";
import { valueComparator } from "../../columns/compare.js";
import { allocate } from "../../columns/memory.js";
import { isFloat } from "../../columns/types.js";
import { type Backlog, takeRanges } from "../backlog.js";
import { defineKernel } from "../kernel.js";
import { BLOCK_ROWS, inSteps, inTakenBlocks, LoopBuilder, STOP } from "../loop-builder.js";
import type { MatchRule } from "./match-rule.js";
import type { RowsByKey } from "./matches.js";

/** Keys share this many memories of where their last search ended. */
const MOST_HINTS = 1 << 16;

/** A column, and an expression for a row of it. */
type Operand = readonly [column: Column, row: string];

function presentBelow(loop: LoopBuilder, [a, rowA]: Operand, [b, rowB]: Operand): string {
  if (a.dictionary !== null || lanesOf(a.type) > 1) return `${loop.bind(valueComparator(a, b))}(${rowA}, ${rowB}) < 0`;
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
    const check = loop.compile<(start: number, end: number) => number>(
      `function (start, end) {
        const stop = Math.min(end, start + ${BLOCK_ROWS});
        for (let at = start; at < stop; at++) {
          if (${below(loop, [stamps, "at"], [stamps, "at - 1"])} && ${keyAt("at")} === ${keyAt("at - 1")}) return ${STOP};
        }
        return stop;
      }`,
      backlog.size / backlog.tasks,
    );
    for (const { start, end } of takeRanges(backlog)) if (!inSteps(check, Math.max(1, start), end)) return false;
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

/** Notes the right rows of some steps as their keys' latest, with no look at their stamps. */
function passOver(latest: Int32Array, keyOf: Uint32Array, isReversed: boolean, start: number, end: number): void {
  const [first, direction] = isReversed ? [keyOf.length - 1, -1] : [0, 1];
  for (let step = start; step < end; step++) {
    const other = first + step * direction;
    latest[keyOf[other] + 1] = other;
  }
}

/** Walks both sides together, backwards for a reversed join, and remembers the latest right row of each key. */
export const sweepStampsKernel = defineKernel(import.meta.url, function sweepStamps(task: Sweep): void {
  const { leftStamps, rightStamps, rule, backlog } = task;
  const loop = new LoopBuilder();
  // One place on, so that a key which is `NO_ROW` finds `NO_ROW`.
  const latestRows = allocate(Int32Array, task.keyCount + 1).fill(NO_ROW);
  const passedSteps = new Uint32Array(1);
  const [latest, found, keyOf, passed] = [latestRows, task.found, task.keyOf, passedSteps].map((each) =>
    loop.bind(each),
  );
  const [left, right]: Operand[] = [
    [leftStamps, "row"],
    [rightStamps, "other"],
  ];
  const [early, late] = rule.isReversed ? [left, right] : [right, left];
  const isReached = rule.isStrict ? below(loop, early, late) : `!${below(loop, late, early)}`;
  const rowAt = ({ length }: Column, step: string): string =>
    rule.isReversed ? `${loop.bind(length - 1)} - ${step}` : step;
  const rows = `const row = ${rowAt(leftStamps, "at")}, other = ${rowAt(rightStamps, "step")};`;
  const steps = loop.bind(rightStamps.length);
  const stepsReached = loop.compile<(at: number) => number>(
    `function (at) {
      let low = 0;
      for (let high = ${steps}; low < high; ) {
        const step = low + ((high - low) >>> 1);
        ${rows}
        if (${isReached}) low = step + 1;
        else high = step;
      }
      return low;
    }`,
    0,
  );
  const sweep = loop.compile<(start: number, end: number) => number>(
    `function (start, end) {
      let at = start, step = ${passed}[0];
      for (let turn = 0; at < end && turn < ${BLOCK_ROWS}; turn++) {
        ${rows}
        if (step < ${steps} && ${isReached}) {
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
  for (const { start, end } of takeRanges(backlog)) {
    // Every task passes the right rows that lie beside other tasks' ranges, so that must cost little.
    const reached = stepsReached(start);
    passOver(latestRows, task.keyOf, rule.isReversed, passedSteps[0], reached);
    passedSteps[0] = reached;
    inSteps(sweep, start, end);
  }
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
