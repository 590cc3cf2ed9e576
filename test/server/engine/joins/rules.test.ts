import { describe, expect, test } from "vitest";
import { fetchPlain, toArrowTable } from "../../../support/plain-tables.js";
import { embeddedDatabase } from "../../../support/servers.js";

const db = await embeddedDatabase();

const rowsOf = (schema, rows) => toArrowTable({ schema: Object.entries(schema), rows });
const trades = db.fromArrow(rowsOf({ Sym: "string", At: "int32" }, [["IBM", 5]]));
const QUOTES = { Id: "int32", Sym: "string", When: "int32", Bid: "float64" };
const quotes = db.fromArrow(
  rowsOf(QUOTES, [
    [1, "IBM", 1, 1.5],
    [2, "IBM", 4, 2.5],
  ]),
);
const lists = db.fromArrow(rowsOf({ Tags: "list<int32>" }, [[[1]]]));

test("text that is exactly a column's name means that column", async () => {
  const left = db.fromArrow(rowsOf({ "a, b": "int32", "x>=y": "int32", " t ": "int32" }, [[1, 2, 3]]));
  const right = db.fromArrow(
    rowsOf({ "a, b": "int32", "p=q": "int32", " t ": "int32", "Price, €": "int32" }, [[1, 2, 3, 4]]),
  );
  const { schema, rows } = await fetchPlain(
    left.aj(right, ["a, b", "x>=y = p=q", " t "], ["Price, €", "Cost = Price, €"]),
  );
  expect(schema.map(([name]) => name)).toEqual(["a, b", "x>=y", " t ", "p=q", "Price, €", "Cost"]);
  expect(rows).toEqual([[1, 2, 3, 2, 4, 4]]);
});

test("an as-of join adds its stamp first, under the name that joins gives it", async () => {
  const { schema } = await fetchPlain(trades.aj(quotes, "Sym, At >= When", "Bid, QuotedAt = When"));
  expect(schema.map(([name]) => name)).toEqual(["Sym", "At", "QuotedAt", "Bid"]);
});

test.each([
  ['2 rows for Sym = "IBM"', () => trades.naturalJoin(quotes, "Sym")],
  ["2 rows, and the join has no keys", () => trades.naturalJoin(quotes, [], "Bid")],
  ["no row for At = 5", () => trades.exactJoin(quotes, "At = When", "Bid")],
  ['Did you mean "FIRST_MATCH"?', () => trades.naturalJoin(quotes, "Sym", [], { type: "first_match" })],
  ['"Sim" in the right table. Did you mean "Sym"?', () => trades.join(quotes, "Sym = Sim")],
  ['"At" is int32, and the right column "Bid" is float64', () => trades.aj(quotes, "At >= Bid")],
  ['Write "At >= When"', () => trades.aj(quotes, "Sym, At = When")],
  ['Write "At <= When"', () => trades.raj(quotes, "Sym, At >= When")],
  ["Keys match by equality", () => trades.join(quotes, "At > When")],
  ["needs a stamp", () => trades.aj(quotes, [])],
  ["cannot be a key", () => lists.join(lists, "Tags")],
  ['two columns called "B"', () => trades.join(quotes, "Sym", "B = Bid, B = Id")],
  ["names no columns", () => trades.whereIn(quotes, [])],
])("an error says %s", async (words, make) => {
  await expect(make().size()).rejects.toMatchObject({
    code: "INVALID_ARGUMENT",
    message: expect.stringContaining(words),
  });
});

describe("a live natural join", () => {
  const live = () => db.inputTable({ initTable: quotes.head(1), keyCols: "Id" });

  test("fails when a key that is in use gains a second row, and its inputs carry on", async () => {
    const right = live();
    const joined = trades.naturalJoin(right, "Sym", "Bid");
    await joined.size();
    await right.add(
      rowsOf(QUOTES, [
        [7, "HP", 0, 0],
        [8, "HP", 0, 0],
      ]),
    );
    expect((await fetchPlain(joined)).rows).toEqual([["IBM", 5, 1.5]]);
    await right.add(quotes);
    await expect(joined.size()).rejects.toThrow('2 rows for Sym = "IBM"');
    expect(await right.size()).toBe(4);
  });

  test("lets one tick move a key to another row, but an exact one fails when the key goes", async () => {
    const right = live();
    const joined = trades.exactJoin(right, "Sym", "Bid");
    await joined.size();
    await right.add(
      rowsOf(QUOTES, [
        [2, "IBM", 0, 9],
        [1, "HP", 0, 0],
      ]),
    );
    expect((await fetchPlain(joined)).rows).toEqual([["IBM", 5, 9]]);
    await right.delete(rowsOf({ Id: "int32" }, [[2]]));
    await expect(joined.size()).rejects.toThrow('no row for Sym = "IBM"');
  });
});
