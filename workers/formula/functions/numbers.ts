/** Arithmetic that JavaScript's operators do not give as Java does. */
import { invalid } from "../../../errors/transept-error.js";
import { decimalText } from "../java-text.js";

const MOST_LONG = 2n ** 63n - 1n;
const LEAST_LONG = -(2n ** 63n);

const longs = new BigInt64Array(1);
const halves = new Int32Array(longs.buffer);

/** `Number(value)` would allocate the bigint, which this leaves in a register. */
export function longToDouble(value: bigint): number {
  longs[0] = value;
  return halves[1] * 4294967296 + (halves[0] >>> 0);
}

export function longToInt(value: bigint): number {
  longs[0] = value;
  return halves[0];
}

export function intToLong(value: number): bigint {
  return BigInt(value | 0);
}

/** For a whole number that fits. */
export function wholeToLong(value: number): bigint {
  halves[0] = value;
  halves[1] = Math.floor(value / 4294967296);
  return longs[0];
}

export function doubleToLong(value: number): bigint {
  if (value >= 2 ** 63) return MOST_LONG;
  return value <= -(2 ** 63) ? LEAST_LONG : wholeToLong(Math.trunc(value));
}

export function doubleToInt(value: number): number {
  return value >= 2147483647 ? 2147483647 : value <= -2147483648 ? -2147483648 : value | 0;
}

/** The nearest double. One division gives it only where both of its operands are exact. */
export function decimalToDouble(unscaled: bigint, scale: number): number {
  const digits = Number(unscaled);
  return Number.isSafeInteger(digits) && scale >= 0 && scale <= 22
    ? digits / 10 ** scale
    : Number(decimalText(unscaled, scale));
}

export function requireUnsigned(value: bigint): bigint {
  if (BigInt.asUintN(64, value) === value) return value;
  throw invalid(`${value} does not fit in a uint64. Cast the operands with (long) or (double) first.`);
}

export function requireDivisor<Whole extends number | bigint>(divisor: Whole): Whole {
  if (divisor !== 0 && divisor !== 0n) return divisor;
  throw invalid("An integer is divided by zero. Guard it, as in B == 0 ? null : A % B.");
}

export function refuseWidth(width: number | bigint): never {
  throw invalid(`A bin has the width ${width}. Give a width above zero.`);
}

export function roundHalfEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

export function radixText(value: bigint, radix = 10): string {
  return value.toString(radix >= 2 && radix <= 36 ? radix : 10);
}
