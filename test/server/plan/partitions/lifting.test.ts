/**
 * Every operation of the live property test, lifted over a partitioned table, equals running it on each constituent
 * alone: static and live. LIVE_ONLY, LIVE_SEED and LIVE_RUNS work as they do there, and LIVE_TICKS checks every tick.
 */
import { agg } from "transept";
import { describe, expect, test } from "vitest";
import type { LiveOperation } from "../../../live/operation.js";
import { Random, RandomSource } from "../../../live/sources.js";
import { expectSameTable, fetchPlain, toPlainTable } from "../../../support/plain-tables.js";
import { embeddedDatabase } from "../../../support/servers.js";

const setting = (name: string, usual: number) => Number(process.env[`LIVE_${name}`] ?? usual);
const SEEDS = Array.from({ length: setting("RUNS", 1) }, (_, run) => setting("SEED", 1) + run);

const db = await embeddedDatabase();
const groups = db.newTable({ C: ["west", "south", null], B: [true, null, true] });
const cells = [agg.count("N"), agg.sum("V")];

/** Steps that give rows even for an empty constituent, or that take an ordinary table first. */
const SEEDED: LiveOperation[] = [
  { name: "empty groups", apply: (t) => t.where("V > 12").aggBy(cells, [], { preserveEmpty: true }) },
  {
    name: "initial groups",
    appendOnly: true,
    apply: (t) => t.where("V > 4").aggBy(cells, "C", { initialGroups: groups, preserveEmpty: true }),
  },
  { name: "initial order", appendOnly: true, apply: (t) => t.aggBy(cells, "C", { initialGroups: groups }) },
  {
    name: "initial cells",
    appendOnly: true,
    apply: (t) => t.where("V > 4 && B != false").keyedTranspose(cells, "C", "B", { initialGroups: groups }),
  },
  { name: "shared left table", apply: (t) => groups.leftOuterJoin(t, "C", "Id") },
  { name: "shared merge", apply: (t) => db.merge([groups, t.view(["C", "B"]), groups]) },
  { name: "shared result", apply: () => groups },
  { name: "own aggregate", apply: (t) => t.naturalJoin(t.view("Total = V").sumBy(), []) },
];
const areas = import.meta.glob(["../../../live/operations/*.ts", "!**/partitioned.ts"], {
  eager: true,
  import: "default",
});
const operations: LiveOperation[] = [...Object.values(areas).flat(), ...SEEDED];
const isWanted = ({ name }: LiveOperation) => new RegExp(process.env.LIVE_ONLY ?? "").test(name);

const COLUMN_KEY = "transept.column_key";

/** The constituents of a transpose share their columns, so one may have more than it needs, in which no cell is set. */
async function expectSameCells(actual, expected, { columnKey, unordered }: LiveOperation) {
  const [shared, own] = await Promise.all([actual.toArrow(), expected.toArrow()]);
  const [sharedKeys, ownKeys] = [shared, own].map(({ schema }) =>
    schema.fields.map(
      ({ name, metadata }) => `${metadata.get(COLUMN_KEY) ?? name} ${metadata.get("transept.aggregate")}`,
    ),
  );
  const { rows } = toPlainTable(shared);
  const unset = rows.flatMap((row) => row.filter((_, at) => !ownKeys.includes(sharedKeys[at])));
  // An operation that names no column key has a fill.
  expect(unset.filter((value) => value !== (columnKey === undefined ? unset[0] : null))).toEqual([]);
  const wanted = { ...toPlainTable(own), unordered };
  expectSameTable({ ...wanted, rows: rows.map((row) => ownKeys.map((key) => row[sharedKeys.indexOf(key)])) }, wanted);
}

/** `alone` has the result for each constituent, in the order of the outer table. */
async function expectEachAlone(result, alone, operation: LiveOperation, isLive: boolean) {
  const merged = await result.merge().toArrow();
  if (alone.length === 0) return expect(merged.numRows).toBe(0);
  const isTranspose = merged.schema.fields.some((field) => field.metadata.has(COLUMN_KEY));
  if (!isTranspose && !(isLive && operation.unordered))
    return expectSameTable(toPlainTable(merged), await fetchPlain(db.merge(alone)));
  const constituents = await result.constituentTables();
  expect(constituents.length).toBe(alone.length);
  if (isTranspose) return Promise.all(alone.map((each, at) => expectSameCells(constituents[at], each, operation)));
  const tagged = (tables) => fetchPlain(db.merge(tables.map((table, at) => table.update(`Constituent = ${at}`))));
  expectSameTable(await tagged(constituents), { ...(await tagged(alone)), unordered: true });
}

/** Two tables partitioned by one key, and the ways to apply an operation to them. */
class Subject {
  readonly #tables;
  readonly #by: string;
  readonly #partitioned;

  constructor(tables, by: string) {
    this.#tables = tables;
    this.#by = by;
    this.#partitioned = tables.map((table) => table.partitionBy(by));
  }

  lifted(apply: LiveOperation["apply"]) {
    const [left, right] = this.#partitioned;
    const func = (table, other) => apply(table, other, db);
    return apply.length < 2 ? left.transform(func) : left.partitionedTransform(right, func);
  }

  /** Applies it to each constituent as it is now, found with ordinary filters. */
  async alone() {
    const [left, right] = await Promise.all(this.#tables.map((table) => table.snapshot()));
    const keys = await this.#partitioned[0].keys().snapshot();
    const [single, paired] = await Promise.all(
      [keys, keys.whereIn(right, this.#by)].map(async (some) => {
        const rows = Array.from({ length: await some.size() }, (_, at) => some.slice(at, at + 1));
        return rows.map((key) => [left, right].map((table) => table.whereIn(key, this.#by)));
      }),
    );
    return (apply: LiveOperation["apply"]) => (apply.length < 2 ? single : paired).map(([a, b]) => apply(a, b, db));
  }

  async frozen() {
    return new Subject(await Promise.all(this.#tables.map((table) => table.snapshot())), this.#by);
  }
}

async function check(subject: Subject, results: Map<LiveOperation, unknown>, isLive: boolean, seed: number) {
  const alone = await subject.alone();
  const checks = [...results].map(([operation, result]) =>
    expectEachAlone(result, alone(operation.recompute ?? operation.apply), operation, isLive).catch((caught) => {
      caught.message = `${operation.name}, ${isLive ? "live" : "static"}, LIVE_SEED=${seed}: ${caught.message}`;
      throw caught;
    }),
  );
  await Promise.all(checks);
}

describe.each(SEEDS)("seed %i", (seed) => {
  test.each(["keyed", "append-only"])("%s sources", async (kind) => {
    const random = new Random(seed);
    const isKeyed = kind === "keyed";
    const sources = [0, 1].map(() => new RandomSource(db, random, isKeyed, 24));
    const live = new Subject(
      sources.map((source) => source.table),
      ["C", "B"][seed % 2],
    );
    const wanted = operations.filter((operation) => isWanted(operation) && isKeyed !== Boolean(operation.appendOnly));
    const results = new Map(wanted.map((operation) => [operation, live.lifted(operation.apply)]));
    await Promise.all([...results.values()].map((result) => result.isRefreshing()));
    for (let tick = 0; tick < setting("TICKS", 4); tick++) {
      await Promise.all(sources.map((source) => source.change(tick % 4 === 0)));
      if (tick % 4 === 3 || process.env.LIVE_TICKS !== undefined) await check(live, results, true, seed);
    }
    const frozen = await live.frozen();
    await check(
      frozen,
      new Map(wanted.map((each) => [each, frozen.lifted(each.recompute ?? each.apply)])),
      false,
      seed,
    );
  });
});
