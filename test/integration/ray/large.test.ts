/** What the splitter does only with many rows. It needs no Ray, but is too slow for the unit tests. */
import type { Database } from "transept";
import { expect, test } from "vitest";
import { scratchDirectory } from "../../support/parquet-files.js";
import { startCluster } from "../../support/ray/scheduler.js";

const { cluster, single, orders } = await startCluster();
const path = scratchDirectory().fresh(".parquet");
await single
  .emptyTable(1_200_000)
  .view(["Key = ii * 7919 % 1120000", "X = ii"])
  .writeParquet(path, { rowGroupInfo: { maxGroups: 4 } });

test("the states of very many groups are shuffled, and the groups keep their order", async () => {
  const sums = (db: Database) => db.readParquet(path).sumBy("Key").view("Mixed = (Key + X) * ii % 1009").sumBy();
  expect(await sums(cluster).toObjects()).toEqual(await sums(single).toObjects());
  const delivered = orders.filter(({ deliverTo }) => deliverTo !== "").map(({ rows }) => Math.round(rows / 10_000));
  expect(delivered).toEqual([56, 56]);
});

test("a share's values are bundled a stretch at a time, and keep their order", async () => {
  const groups = (db: Database) =>
    db
      .readParquet(path)
      .view(["Key = X % 7 == 0 ? (long) (X / 50000) : -1", "X", "A = X * 3", "B = X % 11", "C = -X"])
      .groupBy("Key")
      .ungroup()
      .view("Mixed = (Key + X + A * B - C) * ii % 1009")
      .sumBy();
  orders.length = 0;
  expect(await groups(cluster).toObjects()).toEqual(await groups(single).toObjects());
  expect(Math.max(...orders.map(({ rows }) => rows))).toBeLessThan(100);
});

test("a table that is too large for the driver is not gathered there", async () => {
  const large = cluster.readParquet(path).view("Key = (byte) 1").join(cluster.emptyTable(34));
  const small = cluster.emptyTable(1).view("Key = (byte) 1");
  await expect(small.whereIn(large, "Key").size()).rejects.toThrow(/more than 10,000,000 rows/);
});
