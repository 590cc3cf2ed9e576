/** Every static join equals a plain model of it, for keys and stamps of every kind, inline and in the pool. */
import { Table as ArrowTable, makeVector } from "apache-arrow";
import { expect, test } from "vitest";
import { Random } from "../../../live/sources.js";
import { fetchPlain, toArrowTable } from "../../../support/plain-tables.js";
import { embeddedDatabase } from "../../../support/servers.js";

const db = await embeddedDatabase({ workers: 2 });

/** Values of each type in ascending order. Those that tie share an entry. */
const VALUES = {
  bool: [[false], [true]],
  int8: [[-128], [0], [127]],
  uint16: [[0], [1], [65535]],
  int32: [[-(2 ** 31)], [-(2 ** 30)], [0], [7]],
  uint32: [[0], [2 ** 31], [2 ** 32 - 1]],
  int64: [["-9223372036854775808"], [-1], [0], [2 ** 31], [2 ** 32], ["9007199254740992"], ["9007199254740993"]],
  uint64: [[0], [2 ** 32], ["18446744073709551615"]],
  float32: [["-Infinity"], [0, "-0.0"], [1.5], ["NaN"]],
  float64: [["-Infinity"], [-2], [0, "-0.0"], [1e-300], ["Infinity"], ["NaN"]],
  string: [[""], ["B"], ["a"], ["ab"], ["😀"], ["\uff5e"]],
  "decimal(30,1)": [["-0.1"], ["0.0"], ["99999999999999999999.9"]],
  timestamp: [["1969-12-31T23:59:59Z"], ["2024-01-01T00:00:00.000000001Z"], ["2024-01-01T00:00:00.000000002Z"]],
};

/** A table with an id, and the rank of each of its other values, where null is -1. Its stamp is the last. */
function randomTable(random: Random, id: string, types: string[], isInOrder: boolean) {
  const lowest = types.map(() => -random.below(2));
  const ranks = Array.from({ length: random.pick([0, 1, 6, 25, 25]) }, () =>
    types.map((type, at) => lowest[at] + random.below(VALUES[type].length - lowest[at])),
  );
  if (isInOrder) ranks.sort((a, b) => a.at(-1) - b.at(-1));
  const rows = ranks.map((row, at) => [
    at,
    ...row.map((rank, c) => (rank < 0 ? null : random.pick(VALUES[types[c]][rank]))),
  ]);
  const schema = [[id, "int32"], ...types.map((type, at) => [`C${at}`, type])];
  return { ranks, table: db.fromArrow(toArrowTable({ schema, rows })) };
}

async function idPairs(table) {
  const { schema, rows } = await fetchPlain(table);
  return rows.map((row) => (schema.at(-1)[0] === "R" ? [row[0], row.at(-1)] : row[0]));
}

test.each(Object.keys(VALUES))("a %s as key and as stamp", async (type) => {
  const random = new Random(type.length * 31 + type.charCodeAt(0));
  for (let round = 0; round < 6; round++) {
    const types = [...[type, random.pick(Object.keys(VALUES))].slice(0, round % 3), type];
    const [left, right] = ["L", "R"].map((id) => randomTable(random, id, types, round >= 3));
    const [t, u] = [left.table, right.table];
    const all = types.map((_, at) => `C${at}`);
    const [keys, stamp] = [all.slice(0, -1), all.at(-1)];
    const matching = (row, count) =>
      [...right.ranks.keys()].filter((r) => row.slice(0, count).every((rank, at) => right.ranks[r][at] === rank));
    const each = (choose) => left.ranks.flatMap((row, l) => choose(matching(row, all.length)).map((r) => [l, r]));
    const kept = (has) => [...left.ranks.keys()].filter((l) => matching(left.ranks[l], all.length).length > 0 === has);
    const nearest = (reaches, end) =>
      left.ranks.map((row, l) => {
        const stampOf = (r) => right.ranks[r].at(-1);
        const candidates = matching(row, keys.length).filter((r) => reaches(row.at(-1), stampOf(r)));
        return [l, candidates.sort((a, b) => stampOf(a) - stampOf(b)).at(end) ?? null];
      });
    const checks = [
      [t.join(u, all), each((found) => found)],
      [t.leftOuterJoin(u, all), each((found) => (found.length > 0 ? found : [null]))],
      [t.naturalJoin(u, all, "R", { type: "FIRST_MATCH" }), each((found) => [found[0] ?? null])],
      [t.naturalJoin(u, all, "R", { type: "LAST_MATCH" }), each((found) => [found.at(-1) ?? null])],
      [t.whereIn(u, all), kept(true)],
      [t.whereNotIn(u, all), kept(false)],
      [t.aj(u, all), nearest((l, r) => l >= r, -1)],
      [t.aj(u, [...keys, `${stamp} > ${stamp}`]), nearest((l, r) => l > r, -1)],
      [t.raj(u, all), nearest((l, r) => l <= r, 0)],
      [t.raj(u, [...keys, `${stamp} < ${stamp}`]), nearest((l, r) => l < r, 0)],
    ];
    expect(await Promise.all(checks.map(([table]) => idPairs(table)))).toEqual(checks.map(([, wanted]) => wanted));
  }
});

function numbers(size: number, columns: Record<string, (row: number) => number>) {
  const vectors = Object.entries(columns).map(([name, at]) => [
    name,
    makeVector(Int32Array.from({ length: size }, (_, row) => at(row))),
  ]);
  return db.fromArrow(new ArrowTable(Object.fromEntries(vectors)));
}

async function expectColumn(table, name: string, wanted: (number | null)[]) {
  expect([...(await table.toArrow()).getChild(name)].join()).toBe(wanted.join());
}

test("joins that are large enough for the pool", async () => {
  const size = 70_000;
  const rows = Array.from({ length: size }, (_, row) => row);
  const scrambled = (row) => (row * 7919) % size;
  const left = numbers(size, { L: (row) => row, K: scrambled, Parity: (row) => scrambled(row) % 2 });
  const evens = numbers(size / 2, { K: (row) => row * 2, R: (row) => row });
  const halved = (key) => (key % 2 === 0 ? key / 2 : null);
  await expectColumn(left.naturalJoin(evens, "K"), "R", rows.map(scrambled).map(halved));
  await expectColumn(
    left.whereNotIn(evens, "K"),
    "L",
    rows.filter((row) => scrambled(row) % 2 === 1),
  );
  await expectColumn(
    left.aj(evens, "K"),
    "R",
    rows.map((row) => scrambled(row) >> 1),
  );
  // Neither side is in order of its stamps.
  const next = rows.map(scrambled).map((key) => (key + 2 < size ? key + 2 : null));
  await expectColumn(left.raj(left, ["Parity", "K < K"], "Next = K"), "Next", next);
  // One left row gives more than a task's share of the result.
  const few = numbers(4, { Parity: (row) => [1, 5, 0, 1][row] });
  const ofParity = (parity) => rows.filter((row) => scrambled(row) % 2 === parity);
  await expectColumn(few.leftOuterJoin(left, "Parity"), "L", [ofParity(1), null, ofParity(0), ofParity(1)].flat());
});

test("as-of joins of tables in order of time, large enough for the pool", async () => {
  const size = 200_000;
  const quotes = numbers(size / 4, { K: (row) => row % 5, T: (row) => (row >> 1) * 8, R: (row) => row });
  const nearest = (key, stamp, step) => {
    const around = Array.from({ length: 24 }, (_, at) => (stamp >> 2) + (at - 8) * step);
    const fits = (quote) => quote < size / 4 && quote % 5 === key && ((quote >> 1) * 8 - stamp) * step >= 0;
    return around.find((quote) => quote >= 0 && fits(quote)) ?? null;
  };
  // The second has one row out of order, at the start of a task's share.
  for (const stamp of [(row) => row, (row) => (row === size / 4 ? 100 : row)]) {
    const trades = numbers(size, { K: (row) => row % 6, T: stamp });
    const wanted = (step) => Array.from({ length: size }, (_, row) => nearest(row % 6, stamp(row), step));
    await expectColumn(trades.aj(quotes, ["K", "T"], "R"), "R", wanted(-1));
    await expectColumn(trades.raj(quotes, ["K", "T"], "R"), "R", wanted(1));
  }
});

test("a join that would pass the memory budget is refused with its row count, static or live", async () => {
  const big = numbers(200_000, { A: (row) => row });
  const refusal = { code: "RESOURCE_EXHAUSTED", message: expect.stringContaining("40000000000 rows") };
  await expect(big.join(big, [], "B = A").size()).rejects.toMatchObject(refusal);
  await expect(db.inputTable({ initTable: big }).join(big, [], "B = A").size()).rejects.toMatchObject(refusal);
  expect(await big.join(big, "A").size()).toBe(200_000);
});
