import { filters } from "transept";
import { describe, expect, test } from "vitest";
import { scratchDirectory } from "../../../support/parquet-files.js";
import { fetchPlain, toArrowTable } from "../../../support/plain-tables.js";
import { embeddedDatabase } from "../../../support/servers.js";

const db = await embeddedDatabase({ workers: 3 });
const rowsOf = async (table) => (await fetchPlain(table)).rows;
const pairs = (rows) =>
  db.fromArrow(
    toArrowTable({
      schema: [
        ["Id", "int32"],
        ["V", "int32"],
      ],
      rows,
    }),
  );

describe("a static table", () => {
  const SIZE = 100_000;
  const large = db.emptyTable(SIZE).update(["S = i % 7 == 0 ? null : `k` + i % 100", "R = randomInt(0, 10)"]);

  test("gives the same in the pool as for a few of its rows inline", async () => {
    const computed = large.view([
      "U = S.toUpperCase()",
      "Own = S + ii",
      "Parts = S.split(`k`)",
      "G = randomGaussian(0, 1)",
      "Was = S_[i - 1]",
      "Now = now()",
    ]);
    const last = await rowsOf(computed.select().tail(3));
    expect(await rowsOf(computed.tail(3))).toEqual(last);
    expect(last[2].slice(0, 3)).toEqual(["K99", "k9999999", ["", "99"]]);
    expect(await large.where(["S.endsWith(`9`)", "ii >= 50000"]).size()).toBe(
      Array.from({ length: SIZE }, (_, row) => row).filter((row) => row % 7 !== 0 && row % 10 === 9 && row >= 50000)
        .length,
    );
  });

  test("draws evenly, and apart at each call and in each step", async () => {
    const counts = await Promise.all(
      ["R == 0", "R == 9", "R == randomInt(0, 10)", "R == R_[i - 1]", "randomInt(0, 10) == randomInt(0, 10)"].map(
        (filter) => large.where(filter).size(),
      ),
    );
    for (const count of counts) expect(Math.abs(count - SIZE / 10)).toBeLessThan(700);
    expect(await large.where("R < 0 || R > 9").size()).toBe(0);
  });

  test("fails in update whether or not the column is read, and in a view only for the rows that are", async () => {
    const table = pairs([
      [1, 0],
      [7, 4],
    ]);
    await expect(table.update("R = Id % V").dropColumns("R").size()).rejects.toThrow(/divided by zero/);
    expect(await rowsOf(table.updateView(["R = Id % V", "R = R + i"]).where("V != 0"))).toEqual([[7, 4, 4]]);
  });

  test("does not apply a function to a string that no row has any more", async () => {
    const texts = db.emptyTable(50).select("S = i == 0 ? `none` : `12`");
    expect(await texts.where("i > 0").where("parseInt(S) == 12").size()).toBe(49);
  });

  test("keeps k through filters", async () => {
    const kept = db
      .emptyTable(9)
      .where("i % 2 == 0")
      .update("I = i")
      .where("I > 2")
      .view(["I", "Position = ii", "Key = k"]);
    expect(await rowsOf(kept)).toEqual([
      [3, 0, 6],
      [4, 1, 8],
    ]);
  });
});

describe("a live table", () => {
  test("recomputes only the formulas whose inputs changed", async () => {
    const input = db.inputTable({
      initTable: pairs([
        [1, 10],
        [2, 20],
      ]),
      keyCols: "Id",
    });
    const joined = pairs([
      [1, 0],
      [2, 0],
    ]).naturalJoin(input, "Id", "W = V");
    const result = joined.view(["Kept = V + random()", "Drawn = W + random()"]);
    const before = await rowsOf(result);
    await input.add(pairs([[2, 50]]));
    const after = await rowsOf(result);
    expect([after[0], after[1][0], Math.floor(after[1][1] as number)]).toEqual([before[0], before[1][0], 50]);
  });

  test("refuses positions that could change", async () => {
    const keyed = db.inputTable({ initTable: pairs([[1, 10]]), keyCols: "Id" });
    const appended = db.inputTable({ initTable: pairs([[1, 10]]) });
    await expect(keyed.update("P = i").size()).rejects.toThrow(/append-only/);
    await expect(keyed.where("k > 0").size()).rejects.toThrow(/add-only/);
    await expect(appended.update("P = sum(V_)").size()).rejects.toThrow(/blink/);
  });

  test("starts positions and vectors afresh in each tick of a blink table", async () => {
    const input = db.inputTable({ initTable: pairs([]) });
    const history = input.toBlink().view(["P = i", "Share = V / sum(V_)", "Was = V_[i - 1]"]).toAppendOnly();
    await history.size();
    await input.add(
      pairs([
        [1, 1],
        [2, 3],
      ]),
    );
    await input.add(pairs([[3, 5]]));
    expect(await rowsOf(history)).toEqual([
      [0, 0.25, null],
      [1, 0.75, 1],
      [0, 1, null],
    ]);
  });
});

test("the query strings of the examples that users start from", async () => {
  const table = db
    .emptyTable(7)
    .update(
      [
        "MyKey = Long.toString(10 + ii % 5, 36).toUpperCase()",
        "Timestamp = startTime + SECOND * ii",
        "Letter = (i % 2 == 0) ? `A` : `B`",
        "A=ii%2",
        "X = 0.1 * i",
        "Y = sin(X)",
        "Z = randomDouble(0.0, 10.0)",
      ],
      { variables: { startTime: new Date("2025-01-01T00:00:00Z") } },
    );
  expect(await rowsOf(table.where("inRange(Z, 0, 10)").tail(1).dropColumns("Z"))).toEqual([
    ["B", "2025-01-01T00:00:06Z", "A", 0, 0.1 * 6, Math.sin(0.1 * 6)],
  ]);
});

describe("in a partitioned table", () => {
  const formulas = ["Id", "P = ii", "Key = k", "Was = V_[i - 1]"];
  const byParity = (table) => table.update("Odd = V % 2").partitionBy("Odd").proxy();

  test("positions and vectors restart in each constituent", async () => {
    const proxy = byParity(db.emptyTable(5).select(["Id = i", "V = i * 3"]));
    expect(await rowsOf(proxy.view([...formulas, "Sum = sum(V_)"]).target.merge())).toEqual([
      [0, 0, 0, null, 18],
      [2, 1, 1, 0, 18],
      [4, 2, 2, 6, 18],
      [1, 0, 0, null, 12],
      [3, 1, 1, 3, 12],
    ]);
  });

  test("and do so as rows are appended", async () => {
    const input = db.inputTable({
      initTable: pairs([
        [1, 2],
        [2, 5],
      ]),
    });
    const result = byParity(input).view(formulas).target.merge();
    await result.size();
    await input.add(
      pairs([
        [3, 7],
        [4, 4],
      ]),
    );
    expect(await rowsOf(result)).toEqual([
      [1, 0, 0, null],
      [4, 1, 1, 2],
      [2, 0, 0, null],
      [3, 1, 1, 5],
    ]);
  });

  test("a row that changes constituent changes neighbours", async () => {
    const input = db.inputTable({
      initTable: pairs([
        [1, 2],
        [2, 4],
        [3, 5],
        [4, 6],
      ]),
      keyCols: "Id",
    });
    const result = byParity(input).view(["Id", "Was = V_[i - 1]"]).target.merge();
    await result.size();
    await input.add(pairs([[2, 9]]));
    expect(await rowsOf(result)).toEqual([
      [1, null],
      [4, 2],
      [2, null],
      [3, 9],
    ]);
  });
});

const { fresh } = scratchDirectory();

test("a Parquet file gives the rows that it would in memory, whatever a filter lets it skip", async () => {
  const path = fresh(".parquet");
  await db
    .emptyTable(12)
    .view([
      "N = i == 7 ? null : i",
      "X = i == 10 ? NaN : i / 2",
      "S = `s` + (int) (i / 3)",
      "T = '2024-01-01T00:00Z' + ii * DAY",
      "B = i < 3 ? null : i > 8",
    ])
    .writeParquet(path, { rowGroupInfo: { maxRows: 3 } });
  const scan = db.readParquet(path);
  const loaded = await scan.select().save("loaded");
  for (const filter of [
    "N < 2",
    "2.5 >= N",
    "!(N < 9L)",
    "!(X > 1)",
    "X in NaN, 0",
    "N not in 0, 1, 2",
    "S == `s1` || isNull(N)",
    "T > '2024-01-09'",
    "!(N > 3 && S != `s3`)",
    "B",
    "!B",
    "N == null",
    "(int) X == 1",
    "ii == 7",
    filters.not("B"),
    filters.not("N > 2 && B"),
  ]) {
    const expected = await rowsOf(loaded.where(filter));
    expect(expected.length, JSON.stringify(filter)).toBeGreaterThan(0);
    expect(await rowsOf(scan.where(filter)), JSON.stringify(filter)).toEqual(expected);
  }
});
