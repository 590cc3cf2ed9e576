/** Sums of integers and decimals, held in doubles that are never allowed to round. */
import { descale, joinLimbs, MOST_LIMB, type Operand, WORD } from "./operand.js";
import type { Slot, States } from "./states.js";

export interface ExactSum {
  /** The unscaled sum is that of `limbs[i] * 2 ** (32 * i)`. */
  readonly limbs: readonly string[];
  readonly asDouble: string;
}

const EXACT_BELOW = 2 ** 53;

export function limbsToBigInt(...limbs: number[]): bigint {
  return limbs.reduceRight((high, low) => (high << 32n) + BigInt(low), 0n);
}

/** A test that `joinLimbs` does not round. */
export function fitsDouble(limbs: readonly string[]): string {
  return `${joinLimbs(limbs.map((limb) => `Math.abs(${limb})`))} < ${EXACT_BELOW}`;
}

/** Adds to each limb but the top one, and carries upwards from any that has grown too large to stay exact. */
function addLimbs(slot: Slot, sign: "+" | "-", limbs: readonly string[]): string {
  const steps = limbs.map(
    (limb, at) => `if (Math.abs(${slot(at)} ${sign}= ${limb}) > ${MOST_LIMB}) {
      const carry = Math.trunc(${slot(at)} / ${WORD});
      ${slot(at)} -= carry * ${WORD};
      ${slot(at + 1)} += carry;
    }`,
  );
  return steps.join("\n");
}

export function exactSum(states: States, operand: Operand): ExactSum {
  const { key, guards, magnitude, scale } = operand;
  const terms = operand.limbs as readonly string[];
  const isSmall = magnitude * states.options.mostRows < EXACT_BELOW;
  const width = isSmall ? 1 : terms.length + 1;
  const slot = states.use(`exact ${key}`, guards, width, (own) => {
    const change = (sign: "+" | "-"): string =>
      isSmall ? `${own(0)} ${sign}= ${joinLimbs(terms)};` : addLimbs(own, sign, terms);
    const top = width - 1;
    return {
      add: change("+"),
      retract: change("-"),
      merge: (other) =>
        `${addLimbs(
          own,
          "+",
          Array.from({ length: top }, (_, at) => other(at)),
        )} ${own(top)} += ${other(top)};`,
    };
  });
  const limbs = Array.from({ length: width }, (_, at) => slot(at));
  const rounded = `Number(${states.loop.bind(limbsToBigInt)}(${limbs}))`;
  return {
    limbs,
    asDouble: descale(isSmall ? limbs[0] : `(${fitsDouble(limbs)} ? ${joinLimbs(limbs)} : ${rounded})`, scale),
  };
}
