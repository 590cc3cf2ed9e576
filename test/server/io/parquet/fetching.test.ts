import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { embeddedDatabase } from "../../../support/servers.js";

const db = await embeddedDatabase();
const large = db
  .emptyTable(400_000)
  .update(["Id = 9007199254740993L + ii", "X = random()", "S = i % 7 == 0 ? null : `s` + i % 5"]);

test.each([
  ["several pieces", large],
  ["no rows", large.head(0)],
])("fetched Parquet of %s reads back the same", async (_, table) => {
  const copy = await db.uploadFile(await buffer(table.fetchFile("PARQUET")));
  expect(await copy.size()).toBe(await table.size());
  expect(await copy.tail(20).toObjects()).toEqual(await table.tail(20).toObjects());
});

test("a reader may leave early, and a failure reaches one who stays", async () => {
  for await (const _ of large.fetchFile("PARQUET")) break;
  const failing = large.updateView("Bad = 1 % (i - 399999)");
  await expect(buffer(failing.fetchFile("PARQUET"))).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
});

test("writeFile leaves Parquet to writeParquet", async () => {
  await expect(large.writeFile("unwritten.parquet", "PARQUET")).rejects.toThrow("Use writeParquet");
});
