/** Reductions of vectors. They skip nulls, a NaN makes them NaN, and with nothing to go by they give null. */
import { invalid } from "../../../errors/transept-error.js";
import { allocate } from "../../columns/memory.js";
import { itemsOf, type Value, type Vector } from "../values.js";
import { sharedLength } from "./vectors.js";

type Numbers = Vector<number | bigint | null>;
type Whole = bigint | null;

/** Sums this small are exact in a double, with room for one more item. */
const MOST_EXACT = 2 ** 52;

export function countPresent(vector: Vector): number {
  let count = 0;
  for (let index = 0; index < vector.length; index++) if (vector.at(index) !== null) count++;
  return count;
}

function requireLong(total: bigint): bigint {
  if (BigInt.asIntN(64, total) === total) return total;
  throw invalid("A result would overflow an int64. Cast the vector with (double[]) first.");
}

function exactSum(vector: Numbers): Whole {
  let [total, partial, count] = [0n, 0, 0];
  for (let index = 0; index < vector.length; index++) {
    const item = vector.at(index) as number | Whole;
    if (item === null) continue;
    count++;
    if (typeof item === "bigint") total += item;
    else partial += item;
    if (Math.abs(partial) > MOST_EXACT) [total, partial] = [total + BigInt(partial), 0];
  }
  return count === 0 ? null : total + BigInt(partial);
}

export function longSum(vector: Numbers): Whole {
  const total = exactSum(vector);
  return total === null ? null : requireLong(total);
}

/** Adds up a term of each item, carrying the rounding error along, and divides by the count if asked. */
function total(vector: Numbers, isMean: boolean, term?: (item: number) => number): number | null {
  let [sum, error, count] = [0, 0, 0];
  for (let index = 0; index < vector.length; index++) {
    const item = vector.at(index);
    if (item === null) continue;
    const addend = term === undefined ? Number(item) : term(Number(item));
    const next = sum + addend;
    error += Math.abs(sum) >= Math.abs(addend) ? sum - next + addend : addend - next + sum;
    sum = next;
    count++;
  }
  return count === 0 ? null : (Number.isFinite(sum) ? sum + error : sum) / (isMean ? count : 1);
}

export function doubleSum(vector: Numbers): number | null {
  return total(vector, false);
}

export function mean(vector: Numbers): number | null {
  return total(vector, true);
}

export function absoluteMean(vector: Numbers): number | null {
  return total(vector, true, Math.abs);
}

export function variance(vector: Numbers): number | null {
  const centre = mean(vector);
  if (centre === null) return null;
  return (total(vector, false, (item) => (item - centre) ** 2) as number) / (countPresent(vector) - 1);
}

export function deviation(vector: Numbers): number | null {
  const squared = variance(vector);
  return squared === null ? null : Math.sqrt(squared);
}

export function weightedMean(vector: Numbers, weights: Numbers): number | null {
  let [sum, weightSum, count] = [0, 0, 0];
  for (let index = 0, length = sharedLength(vector, weights); index < length; index++) {
    const [item, weight] = [vector.at(index), weights.at(index)];
    if (item === null || weight === null) continue;
    sum += Number(item) * Number(weight);
    weightSum += Number(weight);
    count++;
  }
  return count === 0 ? null : sum / weightSum;
}

function extreme(vector: Vector, isGreatest: boolean): Value {
  let best: Value = null;
  for (let index = 0; index < vector.length; index++) {
    const item = vector.at(index) as Value;
    if (item === null) continue;
    if (Number.isNaN(item)) return item;
    if (best === null || (isGreatest ? item > best : item < best)) best = item;
  }
  return best;
}

export function least(vector: Vector): Value {
  return extreme(vector, false);
}

export function greatest(vector: Vector): Value {
  return extreme(vector, true);
}

/** Shorter vectors are sorted on the heap, where memory is quicker to get. */
const BUDGETED_FROM = 1 << 17;

/** The items that are not null, in order, with any NaN last. */
function ranked(vector: Numbers): Float64Array {
  const items = vector.length < BUDGETED_FROM ? new Float64Array(vector.length) : allocate(Float64Array, vector.length);
  let count = 0;
  for (let index = 0; index < vector.length; index++) {
    const item = vector.at(index);
    if (item !== null) items[count++] = Number(item);
  }
  return items.subarray(0, count).sort();
}

export function median(vector: Numbers): number | null {
  const items = ranked(vector);
  if (items.length === 0 || Number.isNaN(items.at(-1))) return items.at(-1) ?? null;
  const upper = items.length >> 1;
  return items.length % 2 === 1 ? items[upper] : items[upper - 1] / 2 + items[upper] / 2;
}

export function percentile(share: number, vector: Vector): Value {
  if (!(share >= 0 && share <= 1)) throw invalid(`${share} cannot be a percentile. Give a share from 0 to 1.`);
  const items = itemsOf(vector).filter((item) => item !== null);
  if (items.some(Number.isNaN)) return Number.NaN;
  return items.sort((a, b) => (a < b ? -1 : Number(a > b)))[Math.round((items.length - 1) * share)] ?? null;
}

/** Running results. A null item repeats the result before it. */
function running<Item>(vector: Vector<Item | null>, combine: (sofar: Item, item: Item) => Item): (Item | null)[] {
  let sofar: Item | null = null;
  return itemsOf(vector).map((item) => {
    if (item !== null) sofar = sofar === null ? item : combine(sofar, item);
    return sofar;
  });
}

export function runningLongSum(vector: Vector<Whole>): Whole[] {
  return running(vector, (sofar, item) => requireLong(sofar + item));
}

export function runningDoubleSum(vector: Vector<number | null>): (number | null)[] {
  return running(vector, (sofar, item) => sofar + item);
}

export function runningLeast(vector: Vector): Value[] {
  return running<Value>(vector, (sofar, item) => least([sofar, item]));
}

export function runningGreatest(vector: Vector): Value[] {
  return running<Value>(vector, (sofar, item) => greatest([sofar, item]));
}
