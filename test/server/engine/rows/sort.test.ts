import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { Random } from "../../../live/sources.js";
import { plainValues, toArrowTable } from "../../../support/plain-tables.js";
import { embeddedDatabase } from "../../../support/servers.js";

const db = await embeddedDatabase({ workers: 3 });

const wide = (random: Random) => (BigInt(random.below(2 ** 32)) << 32n) | BigInt(random.below(2 ** 32));
const text = (random: Random, length: number) =>
  Array.from({ length: random.below(length) }, () => random.pick(["a", "b", "\0", "é", "ｚ", "🙂"])).join("");
const SPECIALS = [Number.NaN, -Number.NaN, 0, -0, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 5e-324, -5e-324];

/** Keys of every ordered kind, spread in the ways that take a radix sort down its different paths. */
const KEYS: [type: string, draw: (random: Random, row: number) => unknown][] = [
  ["bool", (random) => random.below(2) === 0],
  ["int8", (random) => random.below(256) - 128],
  ["uint16", (random) => random.below(65536)],
  ["int32", (random) => random.below(2 ** 32) | 0],
  ["int32", () => 7],
  ["int32", (_, row) => -(row >> 3)],
  ["uint32", (random) => random.pick([0, 2 ** 31, 2 ** 32 - 1, random.below(2 ** 32)])],
  ["int64", (random) => BigInt.asIntN(64, wide(random))],
  ["int64", (random) => (random.below(999) === 0 ? -(2n ** 63n) : BigInt(random.below(90) - 45))],
  ["uint64", (random) => wide(random) >> BigInt(random.pick([0, 31, 62]))],
  ["float32", (random) => Math.fround(random.below(4) === 0 ? random.pick(SPECIALS) : random.below(999) / 7 - 70)],
  ["float64", (random) => (random.below(4) === 0 ? random.pick(SPECIALS) : (random.below(1e6) - 5e5) / 3)],
  ["float64", (random) => -1 - random.below(300) * Number.EPSILON],
  ["decimal(38,0)", (random) => BigInt(random.below(5) - 2) << BigInt(random.pick([0, 31, 63, 64, 100]))],
  ["string", (random) => text(random, 4)],
  ["string", (random) => `https://example.com/${random.pick(["", "x".repeat(20)])}${text(random, 12)}`],
  ["list<int32>", (random) => Array.from({ length: random.below(4) }, () => random.pick([null, -1, 0, 1]))],
];

function compare(a, b): number {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  if (Array.isArray(a))
    return a.slice(0, b.length).reduce((order, item, at) => order || compare(item, b[at]), 0) || a.length - b.length;
  return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

async function checkSort(random: Random, size: number, kinds: typeof KEYS): Promise<void> {
  const hasNulls = kinds.map(() => random.below(2) === 0);
  const order = kinds.map(() => random.pick(["ASCENDING", "DESCENDING"] as const));
  const rows = Array.from({ length: size }, (_, row) => [
    ...kinds.map(([, draw], at) => (hasNulls[at] && random.below(9) === 0 ? null : draw(random, row))),
    row,
  ]);
  const keys = kinds.map(([type], at): [string, string] => [`K${at}`, type]);
  const names = keys.map(([name]) => name);
  const written = rows.map((row) => row.map((value) => (typeof value === "bigint" ? String(value) : value)));
  // A slice leaves a dictionary with more entries than there are rows.
  const kept = random.pick([size, size, size >> 1]);
  const table = db.fromArrow(toArrowTable({ schema: [...keys, ["Id", "int32"]], rows: written })).head(kept);
  const sorted = await table.sort(names, { order }).dropColumns(names).toArrow();
  const expected = rows
    .slice(0, kept)
    .sort((a, b) => order.reduce((sum, way, at) => sum || compare(a[at], b[at]) * (way === "ASCENDING" ? 1 : -1), 0));
  const ids = plainValues(sorted.getChild("Id"));
  expect(ids.length).toBe(kept);
  expect(
    expected.findIndex((row, at) => row.at(-1) !== ids[at]),
    `the first misplaced of ${kept} rows by ${keys} ${order}`,
  ).toBe(-1);
}

const SEEDS = Array.from({ length: Number(process.env.SORT_RUNS ?? 1) }, (_, run) => run + 1);

test.each(SEEDS)("a sort agrees with a stable comparison sort, seed %i", async (seed) => {
  const random = new Random(seed);
  const someKeys = (count: number) => Array.from({ length: count }, () => random.pick(KEYS));
  for (const kind of KEYS) await checkSort(random, 1500, [kind]);
  for (const size of [0, 1, 2, 33, 200, 900, 4000]) await checkSort(random, size, someKeys(2 + random.below(4)));
  await checkSort(random, 300, [...Array(12).fill(KEYS[0]), ...someKeys(30)]);
  await checkSort(random, 70_000, [KEYS[seed % KEYS.length], ...someKeys(1)]);
  await checkSort(random, 70_000, [KEYS[(seed + 14) % KEYS.length]]);
});

test("binaries sort by byte, and a dictionary by its values", async () => {
  const bytes = [[0xf0], [0xee, 1], [], [0], [0xee]].map((values) => Uint8Array.from(values));
  const table = db.fromArrow(
    new arrow.Table({
      Id: arrow.vectorFromArray(Int32Array.of(0, 1, 2, 3, 4)),
      B: arrow.vectorFromArray(bytes, new arrow.Binary()),
      D: arrow.vectorFromArray(["z", "a", "z", null, "m"]),
    }),
  );
  expect(plainValues((await table.sort("B").toArrow()).getChild("Id"))).toEqual([2, 3, 4, 1, 0]);
  expect(plainValues((await table.sortDescending("D").toArrow()).getChild("Id"))).toEqual([0, 2, 4, 1, 3]);
});
