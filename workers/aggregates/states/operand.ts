/** Source fragments that read a number from `row`, in the forms that states add up. */
import { bytesPerRow, type Column, wordsOf } from "../../columns/column.js";
import { isFloat } from "../../columns/types.js";
import type { LoopBuilder } from "../../kernels/loop-builder.js";

/** A column that an aggregation reads. */
export interface Input {
  readonly column: Column;
  /** No value is further from zero, where that is known to be less than its type allows. */
  readonly magnitude?: number;
}

export interface Operand {
  /** Equal for operands that have the same values, so that they share states. */
  readonly key: string;
  /** For each input that can be null, by its position, a test that it is not. A row counts where all hold. */
  readonly guards: ReadonlyMap<number, string>;
  readonly asDouble: string;
  /** Its exact value is the sum of `limbs[i] * 2 ** (32 * i)`, over `10 ** scale`. Null for a float. */
  readonly limbs: readonly string[] | null;
  /** Null unless it is a decimal. */
  readonly scale: number | null;
  /** The most that the limbs add up to, either side of zero. */
  readonly magnitude: number;
}

export const WORD = 2 ** 32;
/** A limb is never larger, so that a state of the same size can take it without rounding. */
export const MOST_LIMB = 2 ** 51;

/** The value of some limbs as a double. */
export function joinLimbs(limbs: readonly string[]): string {
  return limbs.reduceRight((high, low) => `(${high} * ${WORD} + ${low})`);
}

export function descale(unscaled: string, scale: number | null): string {
  return scale ? `(${unscaled} / 1e${scale})` : unscaled;
}

function limbsOf(loop: LoopBuilder, column: Column, magnitude: number): string[] {
  const lanes = bytesPerRow(column.type) / 4;
  if (lanes <= 1) return [`${loop.bind(column.values)}[row]`];
  const word = (lane: number): string => `${loop.bind(wordsOf(column))}[row * ${lanes} + ${lane}]`;
  if (magnitude < 2 ** 31) return [word(0)];
  const isSigned = column.type.kind !== "uint64";
  return Array.from({ length: lanes }, (_, lane) =>
    isSigned && lane === lanes - 1 ? word(lane) : `(${word(lane)} >>> 0)`,
  );
}

/** With `mayGainNulls`, the states are those for a column that has nulls, although this one may have none yet. */
export function inputOperand(
  loop: LoopBuilder,
  { column, magnitude: known }: Input,
  position: number,
  mayGainNulls: boolean,
): Operand {
  const { type, validity, values } = column;
  const guard = validity === null ? "true" : `${loop.bind(validity)}[row] !== 0`;
  const guards = new Map(validity !== null || mayGainNulls ? [[position, guard]] : []);
  const magnitude = known ?? 2 ** (bytesPerRow(type) * 8);
  const scale = type.kind === "decimal" ? type.scale : null;
  const limbs = isFloat(type) ? null : limbsOf(loop, column, magnitude);
  const unscaled = limbs === null ? `${loop.bind(values)}[row]` : joinLimbs(limbs);
  return { key: `${position}`, guards, limbs, scale, magnitude, asDouble: descale(unscaled, scale) };
}

export function absolute(operand: Operand): Operand {
  const { key, limbs, asDouble } = operand;
  return {
    ...operand,
    key: `abs(${key})`,
    asDouble: `Math.abs(${asDouble})`,
    limbs: limbs?.map((limb) => `(${limbs.at(-1)} < 0 ? -${limb} : ${limb})`) ?? null,
  };
}

/** The operand, in just the rows where the other is not null either. */
export function onlyWith(operand: Operand, other: Operand): Operand {
  return { ...operand, guards: new Map([...operand.guards, ...other.guards]) };
}

const asBigInt = (limbs: readonly string[]): string =>
  limbs.map((limb, at) => `(BigInt(${limb}) << ${32 * at}n)`).join(" + ");

/** Exact where both are integers, and else a double. */
export function product(a: Operand, b: Operand): Operand {
  const asDouble = `(${a.asDouble} * ${b.asDouble})`;
  const magnitude = a.magnitude * b.magnitude;
  const both = { ...onlyWith(a, b), key: `(${a.key} * ${b.key})`, asDouble, magnitude, scale: null };
  if (a.limbs === null || b.limbs === null || a.scale !== null || b.scale !== null) return { ...both, limbs: null };
  if (magnitude <= MOST_LIMB) return { ...both, limbs: [asDouble] };
  // Bigints are slow, so they are for the rows that need them.
  const exact = `((${asBigInt(a.limbs)}) * (${asBigInt(b.limbs)}))`;
  const limbs = [0, 1, 2, 3].map((at) => {
    const limb = at === 3 ? `${exact} >> 96n` : `BigInt.asUintN(32, ${exact} >> ${32 * at}n)`;
    return `(Math.abs(${asDouble}) <= ${MOST_LIMB} ? ${at === 0 ? asDouble : 0} : Number(${limb}))`;
  });
  return { ...both, limbs };
}
