/** Random numbers as a function of a key and a row, so that they do not depend on who computes which rows. */
import { invalid } from "../../../errors/transept-error.js";

export function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x7feb352d);
  const twice = Math.imul(once ^ (once >>> 15), 0x846ca68b);
  return twice ^ (twice >>> 16);
}

/** From 0 up to 1, with 53 random bits. */
export function uniform(key: number, row: number): number {
  const mixed = scramble(scramble(row | 0) ^ key) + ((row / 4294967296) | 0);
  const high = scramble(mixed + Math.imul(key, 0x9e3779b9));
  const low = scramble(high ^ row ^ 0x5bd1e995);
  return ((high >>> 5) * 67108864 + (low >>> 6)) / 9007199254740992;
}

function requireRange(least: number | bigint, bound: number | bigint): void {
  if (least >= bound) throw invalid(`No whole number is from ${least} up to ${bound}. Give a greater upper bound.`);
}

export function randomInt(draw: number, least: number, bound: number): number {
  requireRange(least, bound);
  return (least + Math.floor(draw * (bound - least))) | 0;
}

export function randomLong(draw: number, finerDraw: number, least: bigint, bound: bigint): bigint {
  requireRange(least, bound);
  const fraction = (BigInt(draw * 2 ** 53) << 53n) | BigInt(finerDraw * 2 ** 53);
  return least + ((fraction * (bound - least)) >> 106n);
}

export function randomGaussian(draw: number, otherDraw: number, mean: number, deviation: number): number {
  return mean + deviation * Math.sqrt(-2 * Math.log(1 - draw)) * Math.cos(2 * Math.PI * otherDraw);
}
