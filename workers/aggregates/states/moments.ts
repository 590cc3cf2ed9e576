/** The sample variance. Values are measured from one of their own, so a large offset costs no precision. */
import { addToPair, PAIR_SLOTS, pairValue, TOLERANCE } from "./float-sum.js";
import type { Operand } from "./operand.js";
import type { Accumulator, Slot, States } from "./states.js";

const [COUNT, ORIGIN, MEAN, SQUARES] = [0, 1, 2, 3];

/** Welford's update, and Chan's merge. */
function running(slot: Slot, value: string): Accumulator {
  const [count, origin, mean, squares] = [COUNT, ORIGIN, MEAN, SQUARES].map(slot);
  return {
    add: `const value = ${value}, count = ++${count};
      if (count === 1) ${origin} = value;
      const offset = value - ${origin}, step = offset - ${mean};
      ${squares} += step * (offset - (${mean} += step / count));`,
    merge: (other) => `const before = ${count}, more = ${other(COUNT)};
      if (before === 0) {
        ${origin} = ${other(ORIGIN)}; ${mean} = ${other(MEAN)}; ${squares} = ${other(SQUARES)};
      } else if (more > 0) {
        const step = (${other(ORIGIN)} - ${origin}) + (${other(MEAN)} - ${mean}), share = more / (before + more);
        ${mean} += step * share;
        ${squares} += ${other(SQUARES)} + step * step * before * share;
      }
      ${count} = before + more;`,
  };
}

const [HAS_ORIGIN, NOT_FINITE, OFFSETS] = [2, 3, 4];
const SQUARED_OFFSETS = OFFSETS + PAIR_SLOTS;
const RETRACTING_SLOTS = SQUARED_OFFSETS + PAIR_SLOTS;

const meanOffset = (slot: Slot): string => `(${pairValue(slot, OFFSETS)} / ${slot(COUNT)})`;

function squaresAboutMean(slot: Slot): string {
  const squares = pairValue(slot, SQUARED_OFFSETS);
  return `(${squares} === Infinity ? Infinity : ${squares} - ${meanOffset(slot)} * ${pairValue(slot, OFFSETS)})`;
}

/** Sums of offsets and of their squares, from which a row can be taken out exactly as it went in. */
function retracting(slot: Slot, value: string): Accumulator {
  const change = (sign: "+" | "-"): string => `const value = ${value};
    ${slot(COUNT)} ${sign}= 1;
    if (value - value !== 0) {
      ${slot(NOT_FINITE)} ${sign}= 1;
    } else {
      if (${slot(HAS_ORIGIN)} === 0) { ${slot(HAS_ORIGIN)} = 1; ${slot(ORIGIN)} = value; }
      const offset = value - ${slot(ORIGIN)};
      ${addToPair(slot, OFFSETS, `${sign}offset`)}
      ${addToPair(slot, SQUARED_OFFSETS, `${sign}offset * offset`)}
    }`;
  // Besides what the pairs lost, each square was rounded, which matters once the values are far from the origin.
  const error = `${slot(SQUARED_OFFSETS + 2)} + 2 * Math.abs(${meanOffset(slot)}) * ${slot(OFFSETS + 2)}
    + ${Number.EPSILON} * Math.abs(${pairValue(slot, SQUARED_OFFSETS)})`;
  const emptied = Array.from({ length: RETRACTING_SLOTS }, (_, at) => `${slot(at)} = 0;`).join(" ");
  return {
    add: change("+"),
    retract: change("-"),
    isStale: `${slot(COUNT)} > 1 && ${slot(NOT_FINITE)} === 0 && !(${error} <= ${100 * TOLERANCE} * ${squaresAboutMean(slot)})`,
    retry: `const mean = ${slot(ORIGIN)} + ${meanOffset(slot)}; ${emptied}
      if (mean - mean === 0) { ${slot(HAS_ORIGIN)} = 1; ${slot(ORIGIN)} = mean; }`,
  };
}

/** The variance of one value is NaN, as it is with any NaN or infinity. */
export function moments(states: States, { key, guards, asDouble }: Operand): { count: string; variance: string } {
  const { retracts } = states.options;
  const slot = states.use(`moments ${key}`, guards, retracts ? RETRACTING_SLOTS : SQUARES + 1, (own) =>
    (retracts ? retracting : running)(own, asDouble),
  );
  const squares = retracts ? `(${slot(NOT_FINITE)} > 0 ? NaN : Math.max(0, ${squaresAboutMean(slot)}))` : slot(SQUARES);
  return { count: slot(COUNT), variance: `(${slot(COUNT)} > 1 ? ${squares} / (${slot(COUNT)} - 1) : NaN)` };
}
