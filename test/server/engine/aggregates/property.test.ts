/** Random tables against the reference, and against themselves with other numbers of workers and from a scan. */
import { join } from "node:path";
import { tableToIPC } from "apache-arrow";
import { agg, RowGroupInfo } from "transept";
import { describe, expect, test } from "vitest";
import { Random } from "../../../live/sources.js";
import { expectSameTable, fetchPlain, toArrowTable, toPlainTable } from "../../../support/plain-tables.js";
import { scratchDirectory } from "../../../support/scratch.js";
import { embeddedDatabase } from "../../../support/servers.js";
import { groupsOf, REFERENCE } from "./reference.js";

const databases = await Promise.all([1, 2, 4].map((workers) => embeddedDatabase({ workers })));
const scratch = scratchDirectory();

/** A name, a type, and a value from a draw. Nearly every column also has nulls. */
const COLUMNS = [
  ["Few", "string", (draw) => ["a", "B", "", "é", "日本"][draw(5)]],
  ["Many", "string", (draw, size) => `key ${draw(size >> 3)}`],
  ["Narrow", "int8", (draw) => draw(7) - 3],
  ["Sparse", "int64", (draw, size) => BigInt(draw(size * 4) - size) * 1_000_000_007n],
  ["Real", "float64", (draw) => [0, -0, 1.5, Number.NaN, Number.NEGATIVE_INFINITY][draw(5)]],
  ["Flag", "bool", (draw) => draw(2) === 0],
  ["V", "int64", (draw) => BigInt(draw(2000) - 500) * 4_000_001n],
  ["W", "int32", (draw) => draw(9) + 1],
  [
    "X",
    "float64",
    (draw, size) => (draw(size * 2) === 0 ? [Number.NaN, Number.POSITIVE_INFINITY][draw(2)] : Math.sqrt(draw(1e6))),
  ],
];
const TYPES = Object.fromEntries(COLUMNS.map(([name, type]) => [name, type]));

/** A kind, its column, the type of its result, and its second column. */
const MERGEABLE = [
  ["count", "V", "int64"],
  ...["sum", "absSum", "min", "max", "first", "last"].flatMap((kind) => [
    [kind, "V", "int64"],
    [kind, "X", "float64"],
  ]),
  ...["avg", "var", "std"].flatMap((kind) => [
    [kind, "V", "float64"],
    [kind, "X", "float64"],
  ]),
  ["sum", "W", "int64"],
  ["min", "Many", "string"],
  ["weightedSum", "V", "int64", "W"],
  ["weightedSum", "X", "float64", "W"],
  ["weightedAvg", "V", "float64", "W"],
  ["sortedFirst", "V", "int64", "Real"],
  ["sortedLast", "X", "float64", "Few"],
];
const RANKED = [
  ["median", "X", "float64"],
  ["median", "V", "float64"],
  ["pct", "W", "int32"],
  ["pct", "Few", "string"],
  ["countDistinct", "Real", "int64"],
  ["distinct", "Few", "list<string>"],
  ["unique", "Flag", "bool"],
  ["group", "Narrow", "list<int8>"],
];

function aggregateOf([kind, column, , second], at: number) {
  if (kind === "count") return agg.count(`R${at}`);
  const before = kind === "pct" ? 0.3 : second;
  return agg[kind](...(before === undefined ? [] : [before]), `R${at} = ${column}`);
}

function referenceOf([kind, column, , second], rows) {
  return REFERENCE[kind](
    rows.map((row) => row[column]),
    second && rows.map((row) => row[second]),
  );
}

function plain(value) {
  if (Array.isArray(value)) return value.map(plain);
  if (typeof value === "bigint") return String(value);
  return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
}

function randomRows(seed: number, size: number) {
  const random = new Random(seed);
  const draw = (bound: number) => random.below(Math.max(1, bound));
  const hasNulls = COLUMNS.map(() => draw(4) > 0);
  return Array.from({ length: size }, () =>
    Object.fromEntries(
      COLUMNS.map(([name, , value], at) => [name, hasNulls[at] && draw(10) === 0 ? null : value(draw, size)]),
    ),
  );
}

/** A size, the aggregates, and the keys. The pool takes over at 32,768 rows, and very many keys take another path. */
const TRIALS = [
  ...[0, 1, 7, 300].map((size) => [
    size,
    [...MERGEABLE, ...RANKED],
    [[], ["Few"], ["Real", "Narrow"], ["Sparse"], ["Flag", "Many"]],
  ]),
  [32_000, [...MERGEABLE, ...RANKED], [["Few", "Real"]]],
  [70_000, [...MERGEABLE, ...RANKED], [["Narrow", "Flag"]]],
  [70_000, MERGEABLE.slice(0, 3), [["Many"]]],
];

describe.each(TRIALS.map((trial, seed) => [...trial, seed]))("%i rows", (size, outputs, keyLists, seed) => {
  const rows = randomRows(seed + 1, size);
  const arrow = toArrowTable({ schema: Object.entries(TYPES), rows: rows.map(Object.values) });
  const tables = databases.map((db) => db.fromArrow(arrow));

  /** The result, which must have the same bits whatever the number of workers. */
  async function fromEveryPool(query) {
    const results = await Promise.all(tables.map((table) => query(table).toArrow()));
    const [one, ...others] = results.map((result) => Buffer.from(tableToIPC(result)));
    for (const other of others) expect(other.equals(one)).toBe(true);
    return toPlainTable(results[0]);
  }

  test.each(keyLists.map((keys) => [keys]))("aggregated by %j", async (by) => {
    expectSameTable(await fromEveryPool((table) => table.aggBy(outputs.map(aggregateOf), by)), {
      schema: [...by.map((name) => [name, TYPES[name]]), ...outputs.map(([, , type], at) => [`R${at}`, type])],
      rows: [...groupsOf(rows, by).values()].map((group) =>
        plain([...by.map((name) => group[0][name]), ...outputs.map((output) => referenceOf(output, group))]),
      ),
    });
  });

  test.each(keyLists.map((keys) => [keys]))("transposed with rows of %j", async (by) => {
    const chosen = [outputs[2], outputs.at(-1), outputs[0]];
    const { schema, rows: actual } = await fromEveryPool((table) =>
      table.keyedTranspose(chosen.map(aggregateOf), by, "W"),
    );
    const columnKeys = [...groupsOf(rows, ["W"]).keys()];
    const expected = [...groupsOf(rows, by).values()].map((group) => {
      const cells = groupsOf(group, ["W"]);
      const values = columnKeys.flatMap((key) =>
        chosen.map((output) => (cells.has(key) ? referenceOf(output, cells.get(key)) : null)),
      );
      return plain([...by.map((name) => group[0][name]), ...values]);
    });
    const named = columnKeys.flatMap((key) => chosen.map(([, , type], at) => [`R${at}_${key.split(" ")[1]}`, type]));
    expectSameTable(
      { schema, rows: actual },
      { schema: [...by.map((name) => [name, TYPES[name]]), ...named], rows: expected },
    );
  });
});

describe("with more keys than fit in the cache", () => {
  const tableOn = (db) => db.emptyTable(600_000).update(["K = (ii * 7919) % 450001 * 1000003", "X = sqrt(ii)"]);

  test("groups come in first-seen order, with the same bits from any number of workers", async () => {
    const sums = new Map();
    for (let row = 0; row < 600_000; row++)
      sums.set((row * 7919) % 450_001, (sums.get((row * 7919) % 450_001) ?? 0) + Math.sqrt(row));
    const expected = [
      BigInt64Array.from(sums.keys(), (key) => BigInt(key) * 1_000_003n),
      Float64Array.from(sums.values()),
    ];
    for (const db of databases) {
      const result = await tableOn(db).sumBy("K").toArrow();
      const same = expected.map((column, at) =>
        Buffer.from(column.buffer).equals(new Uint8Array(result.getChildAt(at).toArray().slice().buffer)),
      );
      expect(same).toEqual([true, true]);
    }
  });
});

test("a scan of several parts gives what the loaded table does", async () => {
  const [db] = databases;
  const arrow = toArrowTable({ schema: Object.entries(TYPES), rows: randomRows(99, 3000).map(Object.values) });
  const paths = [0, 1, 2].map((part) => join(scratch.path, `${part}.parquet`));
  const parts = paths.map((_, part) => db.fromArrow(arrow).slice(part * 1000, (part + 1) * 1000));
  await db.batchWrite(parts, paths, { rowGroupInfo: RowGroupInfo.maxRows(400) });
  const scan = db.merge(paths.map((path) => db.readParquet(path)));
  const initialGroups = db.newTable({ Few: ["z", "B"], Flag: [true, false] });
  const queries = [
    (table) => table.aggBy(MERGEABLE.map(aggregateOf), ["Many", "Flag"]),
    (table) => table.aggBy(RANKED.map(aggregateOf), "Few"),
    (table) => table.where("false").aggBy(MERGEABLE.map(aggregateOf), [], { preserveEmpty: true }),
    (table) => table.keyedTranspose(MERGEABLE.map(aggregateOf), "Few", "Flag", { initialGroups }),
    (table) => table.keyedTranspose(agg.avg("X"), "Sparse", "Narrow"),
  ];
  for (const query of queries)
    expectSameTable(await fetchPlain(query(scan)), await fetchPlain(query(db.fromArrow(arrow))));
});
