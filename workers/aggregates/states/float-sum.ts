/**
 * Sums of doubles. Subtracting from a plain sum leaves residue, so one that retracts is held as a pair of doubles,
 * with a bound on whatever even the pair lost, and with NaNs and infinities counted apart.
 */
import type { Operand } from "./operand.js";
import type { Slot, States } from "./states.js";

/** How far from its true value a live result may drift, as a share of it. */
export const TOLERANCE = 1e-13;

/** The slots of a sum that retracts: its high part, its low part, and the bound. */
export const PAIR_SLOTS = 3;

/** Statements that add a finite term to the pair at `first`, using Knuth's error-free sum twice. */
export function addToPair(slot: Slot, first: number, term: string): string {
  const [high, low, lost] = [slot(first), slot(first + 1), slot(first + 2)];
  return `{
    const term = ${term}, high = ${high}, low = ${low};
    const sum = high + term, taken = sum - high, error = (high - (sum - taken)) + (term - taken);
    const rest = low + error, kept = rest - low;
    ${high} = sum; ${low} = rest; ${lost} += Math.abs((low - (rest - kept)) + (error - kept));
  }`;
}

/** The value of the pair at `first`. Once the high part has overflowed, the low part is NaN. */
export function pairValue(slot: Slot, first: number): string {
  return `(Number.isFinite(${slot(first)}) ? ${slot(first)} + ${slot(first + 1)} : ${slot(first)})`;
}

/** A NaN counts as both infinities, which also make NaN together. */
const [UPWARD, DOWNWARD] = [PAIR_SLOTS, PAIR_SLOTS + 1];

export function floatSum(states: States, { key, guards, asDouble }: Operand): string {
  if (!states.options.retracts) {
    const plain = states.use(`float ${key}`, guards, 1, (slot) => ({
      add: `${slot(0)} += ${asDouble};`,
      merge: (other) => `${slot(0)} += ${other(0)};`,
    }));
    return plain(0);
  }
  const slot = states.use(`float ${key}`, guards, PAIR_SLOTS + 2, (own) => {
    const change = (sign: "+" | "-"): string => `const value = ${asDouble};
      if (value - value === 0) ${addToPair(own, 0, `${sign}value`)}
      else { ${own(UPWARD)} ${sign}= Number(!(value < 0)); ${own(DOWNWARD)} ${sign}= Number(!(value > 0)); }`;
    return {
      add: change("+"),
      retract: change("-"),
      isStale: `${own(UPWARD)} + ${own(DOWNWARD)} === 0 && !(${own(2)} <= ${TOLERANCE} * Math.abs(${pairValue(own, 0)}))`,
    };
  });
  const infinite = `(${slot(UPWARD)} > 0 ? Infinity : 0) - (${slot(DOWNWARD)} > 0 ? Infinity : 0)`;
  return `(${slot(UPWARD)} + ${slot(DOWNWARD)} > 0 ? ${infinite} : ${pairValue(slot, 0)})`;
}
