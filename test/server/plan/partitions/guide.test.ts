/** The examples of Deephaven's guide to partitioned tables, in TypeScript. */
import { tableFromArrays, tableToIPC } from "apache-arrow";
import { describe, expect, test } from "vitest";
import { embeddedDatabase } from "../../../support/servers.js";

const db = await embeddedDatabase();

const times = (...clocks: string[]) => clocks.map((clock) => new Date(`2021-04-05T${clock}:00-04:00`));
const trades = db.newTable({
  Ticker: ["AAPL", "AAPL", "AAPL", "IBM", "IBM"],
  Timestamp: times("09:10", "09:31", "16:00", "16:00", "16:30"),
  Price: [2.5, 3.7, 3.0, 100.5, 110],
  Size: new Int32Array([52, 14, 73, 11, 6]),
});
const quotes = db.newTable({
  Ticker: ["AAPL", "AAPL", "IBM", "IBM", "IBM"],
  Timestamp: times("09:11", "09:30", "16:00", "16:30", "17:00"),
  Bid: [2.5, 3.4, 97, 102, 108],
  BidSize: new Int32Array([10, 20, 5, 13, 23]),
});
const [ptTrades, ptQuotes] = [trades.partitionBy("Ticker"), quotes.partitionBy("Ticker")];

const column = async (table, name: string) => (await table.toObjects()).map((row) => row[name]);

test("partitioning by one key", async () => {
  const source = db.newTable({ Letter: [..."ABCBCCABAA"], Value: [5, 9, -4, -11, 3, 0, 18, -1, 1, 6] });
  expect(await column(source.partitionBy("Letter").table.selectDistinct("Letter"), "Letter")).toEqual([..."ABC"]);
});

test("partitioning by two keys", async () => {
  const source = db.newTable({
    Exchange: ["Kraken", "Coinbase", "Coinbase", "Kraken", "Kraken", "Kraken", "Coinbase"],
    Coin: ["BTC", "ETH", "DOGE", "ETH", "DOGE", "BTC", "BTC"],
    Price: [30100.5, 1741.91, 0.068, 1739.82, 0.065, 30097.96, 30064.25],
  });
  const result = source.partitionBy(["Exchange", "Coin"]);
  expect(await result.table.selectDistinct(["Exchange", "Coin"]).size()).toBe(6);
  expect(await column(await result.constituentFor("Kraken", "BTC"), "Price")).toEqual([30100.5, 30097.96]);
});

test("constituentFor", async () => {
  expect(await column(await ptQuotes.constituentFor("IBM"), "Bid")).toEqual([97, 102, 108]);
  expect(await column(await ptTrades.constituentFor("AAPL"), "Size")).toEqual([52, 14, 73]);
});

test("merge", async () => {
  expect(await ptQuotes.merge().toObjects()).toEqual(await quotes.toObjects());
  expect(await ptTrades.merge().toObjects()).toEqual(await trades.toObjects());
});

test.each([
  ["transform", () => ptTrades.transform((t) => t.update("TotalValue = Price * Size"))],
  ["a proxy", () => ptTrades.proxy().update("TotalValue = Price * Size").target],
])("an update through %s", async (_, updated) => {
  expect(await column(updated().merge(), "TotalValue")).toEqual([130, 3.7 * 14, 219, 1105.5, 660]);
});

describe("two partitioned tables", () => {
  test("a partitioned transform that returns its first table", async () => {
    const first = ptQuotes.partitionedTransform(ptTrades, (t1) => t1);
    expect(await first.merge().toObjects()).toEqual(await quotes.toObjects());
  });

  test.each([
    [
      "a partitioned transform",
      () => ptTrades.partitionedTransform(ptQuotes, (a, b) => a.join(b, "Ticker, Timestamp")),
    ],
    ["proxies", () => ptTrades.proxy().join(ptQuotes.proxy(), "Ticker, Timestamp").target],
  ])("a join through %s", async (_, joined) => {
    expect(await joined().merge().view(["Price", "Bid"]).toObjects()).toEqual([
      { Price: 100.5, Bid: 97 },
      { Price: 110, Bid: 102 },
    ]);
  });
});

test("after 1,000 ticks, one new row is one change through partition, proxy and merge", async () => {
  const source = db.inputTable({ colDefs: { Tick: "int32" } });
  const t1 = source.update(["A = ii % 2", "X = ii"]);
  const regrouped = t1.groupBy("A").ungroup().update("Y = X + 1");
  const merged = t1.partitionBy("A").proxy().update("Y = X + 1").target.merge();
  await merged.size();
  const row = tableToIPC(tableFromArrays({ Tick: new Int32Array(1) }));
  for (let tick = 0; tick < 1000; tick++) await source.add(row);

  const subscriptions = [t1, regrouped, merged].map((table) => table.subscribe());
  for (const subscription of subscriptions) expect((await subscription.next()).value.size).toBe(1000);
  await source.add(row);
  const changes = [];
  for (const subscription of subscriptions) {
    const { added, removed, modified } = (await subscription.next()).value;
    changes.push(added.numRows + removed.numRows + modified.numRows);
    await subscription.return();
  }
  expect(changes).toEqual([1, 501, 1]);
});
