/** Changes to an input table share a call that stays open, which nobody should be able to tell. */
import { setTimeout as sleep } from "node:timers/promises";
import { tableFromArrays } from "apache-arrow";
import { expect, test } from "vitest";
import { embeddedDatabase } from "../support/servers.js";

const db = await embeddedDatabase();

const row = (key: number, value: number) => tableFromArrays({ K: Int32Array.of(key), V: Int32Array.of(value) });
const newInput = () => db.inputTable({ initTable: db.fromArrow(row(0, 0)), keyCols: "K" });
const valuesOf = async (table) => [...(await table.toArrow()).getChild("V")];

test("a change that is refused or cancelled, or a pause, costs none of the others", async () => {
  const input = newInput();
  await input.add(row(1, 1));
  await expect(input.add(tableFromArrays({ K: Int32Array.of(9) }))).rejects.toThrow(/lack the column "V"/);
  await input.add(row(2, 2));
  const cancellation = new AbortController();
  const cancelled = input.add(row(2, 2), { signal: cancellation.signal });
  setImmediate(() => cancellation.abort());
  await expect(cancelled).rejects.toMatchObject({ code: "CANCELLED" });
  await input.add(row(3, 3));
  await sleep(300);
  await input.add(row(4, 4));
  expect(await valuesOf(input)).toEqual([0, 1, 2, 3, 4]);
});

test("small changes that are sent together arrive in order", async () => {
  const input = newInput();
  for (let round = 1; round <= 20; round++) {
    await input.add(row(0, -1));
    await Promise.all([input.delete(row(0, 0)), input.add(row(0, -2)), input.add(row(0, round))]);
    expect(await valuesOf(input)).toEqual([round]);
  }
});
