import * as runtime from "../../../workers/formula/runtime.js";
import { convert, listOfNodes, unified } from "../conversions.js";
import { calling, custom, guarded, type Helper } from "../nodes.js";
import { NEVER_NULL, type Typed } from "../typed.js";
import { type Build, calls, callsOrNull, checked, type Family } from "./builtin.js";
import { extremeSource } from "./numbers.js";

export function concatenated(vectors: readonly Typed[]): Typed {
  const alike = unified(vectors, "The values");
  return guarded(alike[0].type, alike, calling(runtime.concatVectors));
}

/** Without building a vector for each row. */
function extremeOfArguments(which: "min" | "max"): Build {
  return (args) => {
    const alike = unified(args, "The arguments");
    const [{ type }] = alike;
    return custom(type, alike, (operands, emitter) =>
      operands.reduce((a, b) => ({
        value: emitter.define(
          `!${a.valid} ? ${b.value} : !${b.valid} ? ${a.value} : ${extremeSource(which, type)(a.value, b.value)}`,
        ),
        valid:
          a.valid === NEVER_NULL || b.valid === NEVER_NULL ? NEVER_NULL : emitter.define(`${a.valid} || ${b.valid}`),
      })),
    );
  };
}

/** A function of a vector whose items are first made the result's. */
const widening =
  (helper: Helper): Build =>
  ([vector], result) =>
    guarded(result, [convert(vector, result)], calling(helper));
const asLong = calling(runtime.wholeToLong);
const end =
  (index: (vector: string) => string): Build =>
  (args, result) =>
    guarded(result, args, (vector) => calling(runtime.itemAt)(vector, index(vector)), true);

export const VECTORS: Family = {
  title: "Vectors",
  note: "A reduction skips nulls, gives NaN if it meets one, and gives null if it has nothing to go by.",
  builtins: [
    ["sum(values: Integers): long", "The sum. It is an error for it to overflow", callsOrNull(runtime.longSum)],
    ["sum(values: Numbers): double", "The sum", callsOrNull(runtime.doubleSum)],
    ["avg(values: Numbers): double", "The mean", callsOrNull(runtime.mean)],
    ["absAvg(values: Numbers): double", "The mean of the sizes", callsOrNull(runtime.absoluteMean)],
    ["wavg(values: Numbers, weights: Numbers): double", "The weighted mean", callsOrNull(runtime.weightedMean)],
    ["var(values: Numbers): double", "The sample variance, which is NaN for one value", callsOrNull(runtime.variance)],
    ["std(values: Numbers): double", "The sample standard deviation", callsOrNull(runtime.deviation)],
    ["median(values: Numbers): double", "The middle value, or the mean of the middle two", callsOrNull(runtime.median)],
    [
      "percentile(share: double, values: Values): Item",
      "The value at the nearest rank to a share from 0 to 1",
      callsOrNull(runtime.percentile),
    ],
    ["min(first: Ordered, others...: Ordered): Ordered", "The least argument", extremeOfArguments("min")],
    ["max(first: Ordered, others...: Ordered): Ordered", "The greatest argument", extremeOfArguments("max")],
    ["min(values: Values): Item", "The least item", callsOrNull(runtime.least)],
    ["max(values: Values): Item", "The greatest item", callsOrNull(runtime.greatest)],
    [
      "len|.size(vector: Vector): long",
      "The number of items, nulls included",
      checked((vector) => asLong(`${vector}.length`)),
    ],
    [".isEmpty(vector: Vector): boolean", "Whether it has no items", checked((vector) => `${vector}.length === 0`)],
    [
      "count(values: Values): long",
      "The number of items that are not null",
      checked((vector) => asLong(calling(runtime.countPresent)(vector))),
    ],
    [
      "countDistinct(values: Values): long",
      "The number of different items that are not null",
      checked((vector) => asLong(`${calling(runtime.distinctItems)(vector)}.length`)),
    ],
    ["first(vector: Vector): Item", "The first item, even if it is null", end(() => "0")],
    ["last(vector: Vector): Item", "The last item, even if it is null", end((vector) => `${vector}.length - 1`)],
    [
      ".get(vector: Vector, index: integer): Item",
      "`vector[index]`, which is null beyond either end",
      callsOrNull(runtime.itemAt),
    ],
    [
      ".subVector(vector: Vector, from: integer, to: integer): Vector",
      "The items from one index up to another, with nulls beyond either end",
      calls(runtime.subVector),
    ],
    [
      "array|vec|.toArray(vector: Vector): Vector",
      "The vector itself: arrays and vectors are one type",
      ([vector]) => vector,
    ],
    ["array|vec(first: T, others...: T): T[]", "A vector of the arguments", (args) => listOfNodes(args)],
    ["concat(first: Vector, others...: Vector): Vector", "The vectors end to end", concatenated],
    ["sort(values: Values): Values", "In ascending order, with nulls first and NaN last", calls(runtime.sortItems)],
    ["sortDescending(values: Values): Values", "In the opposite order to `sort`", calls(runtime.sortItemsDescending)],
    [
      "distinct(values: Values): Values",
      "The different items that are not null, in ascending order",
      calls(runtime.distinctItems),
    ],
    ["reverse(vector: Vector): Vector", "The items from last to first", calls(runtime.reverseItems)],
    ["cumsum(values: Integers): long[]", "The running sum", widening(runtime.runningLongSum)],
    ["cumsum(values: Numbers): double[]", "The running sum", widening(runtime.runningDoubleSum)],
    ["cummin(values: Values): Values", "The running minimum", calls(runtime.runningLeast)],
    ["cummax(values: Values): Values", "The running maximum", calls(runtime.runningGreatest)],
  ],
};
