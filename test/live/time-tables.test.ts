import { expect, test } from "vitest";
import { embeddedDatabase } from "../support/servers.js";

const db = await embeddedDatabase();
const instantsOf = (table) =>
  table.getChild("Timestamp").data.flatMap((data) => [...data.values.subarray(0, data.length)]);

test.each([false, true])("every period has a row, once and not early (blink: %s)", async (blinkTable) => {
  const start = BigInt(Date.now() - 20) * 1_000_000n + 7n;
  const seen = [];
  for await (const update of db.timeTable("PT0.004S", { startTime: start, blinkTable }).subscribe()) {
    seen.push(...instantsOf(update.added));
    expect(seen.at(-1) ?? 0n).toBeLessThanOrEqual(BigInt(Date.now()) * 1_000_000n);
    expect(update.size).toBe(blinkTable ? update.added.numRows : seen.length);
    if (update.removed.numRows > 0 || (!blinkTable && !update.isSnapshot)) break;
  }
  expect(seen.length).toBeGreaterThan(6);
  expect(seen).toEqual(seen.map((_, row) => start + BigInt(row) * 4_000_000n));
});

test("it starts at a whole period, or at the time given", async () => {
  const hour = 3_600_000_000_000;
  for (const period of ["PT01:00:00", hour])
    expect(instantsOf(await db.timeTable(period).toArrow())[0] % BigInt(hour)).toBe(0n);
  const daily = db.timeTable("P1D", { startTime: "2020-01-01T09:30:00 ET" });
  expect(await daily.head(2).toObjects()).toEqual([
    { Timestamp: "2020-01-01T14:30:00Z" },
    { Timestamp: "2020-01-02T14:30:00Z" },
  ]);
  expect(await db.timeTable("PT1S", { startTime: new Date("2200-01-01") }).size()).toBe(0);
});

test("a period that makes no sense is refused", async () => {
  for (const period of [0, "-PT1S", "soon", 0.5])
    await expect(db.timeTable(period).size()).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await expect(db.timeTable(1, { startTime: new Date(0) }).size()).rejects.toThrow(/time table/);
});
