/** The rules of each aggregate, written as plainly as they can be, over rows of JavaScript values. */

const isNan = Number.isNaN;
const present = (values) => values.filter((value) => value !== null);
const total = (values) => values.reduce((sum, value) => sum + value);
const unlessEmpty = (compute) => (values) => (present(values).length === 0 ? null : compute(present(values)));
const unlessNan = (compute) =>
  unlessEmpty((values) => (values.some(isNan) ? Number.NaN : compute(values.sort(compare))));
const mean = (values) => Number(total(values)) / values.length;

export function compare(a, b): number {
  const [rankA, rankB] = [a, b].map((value) => (value === null ? 0 : isNan(value) ? 2 : 1));
  return rankA - rankB || (a < b ? -1 : Number(a > b));
}

function variance(values): number {
  const offsets = values.map((value) => Number(value - values[0]));
  const centre = mean(offsets);
  return total(offsets.map((offset) => (offset - centre) ** 2)) / (values.length - 1);
}

const distinct = (values) => [...new Set(values)].filter((value) => value !== null && !isNan(value)).sort(compare);
const weighted = (compute) => (values, weights) => {
  const pairs = values.map((value, at) => [value, weights[at]]).filter((pair) => !pair.includes(null));
  return pairs.length === 0 ? null : compute(pairs);
};
const products = (pairs) =>
  total(pairs.map(([value, weight]) => (typeof value === "bigint" ? value * BigInt(weight) : value * weight)));
const inOrderOf = (values, keys) =>
  [...values.keys()].sort((a, b) => compare(keys[a], keys[b])).map((at) => values[at]);

/** Each takes a group's values, and those of a second column where it has one. */
export const REFERENCE = {
  count: (values) => values.length,
  sum: unlessEmpty(total),
  absSum: unlessEmpty((values) => total(values.map((value) => (value < 0 ? -value : value)))),
  avg: unlessEmpty(mean),
  var: unlessEmpty(variance),
  std: unlessEmpty((values) => Math.sqrt(variance(values))),
  weightedSum: weighted(products),
  weightedAvg: weighted((pairs) => Number(products(pairs)) / total(pairs.map(([, weight]) => weight))),
  min: unlessNan((values) => values[0]),
  max: unlessNan((values) => values.at(-1)),
  first: (values) => values[0],
  last: (values) => values.at(-1),
  sortedFirst: (values, keys) => inOrderOf(values, keys)[0],
  sortedLast: (values, keys) => inOrderOf(values, keys).at(-1),
  median: unlessNan((values) => Number(values[(values.length - 1) >> 1] + values[values.length >> 1]) / 2),
  pct: unlessNan((values) => values[Math.round((values.length - 1) * 0.3)]),
  countDistinct: (values) => distinct(values).length || null,
  distinct: (values) => (distinct(values).length === 0 ? null : distinct(values)),
  unique: (values) => (distinct(values).length === 1 ? distinct(values)[0] : null),
  group: (values) => values,
};

/** The rows of each key, in the order in which the keys are first seen. */
export function groupsOf(rows, keys: string[]) {
  const groups = new Map();
  for (const row of rows) {
    const key = keys.map((name) => `${typeof row[name]} ${row[name]}`).join();
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}
