import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { agg } from "transept";
import { expect, onTestFinished } from "vitest";
import { grpcCalls } from "../../support/grpc-calls.js";
import { startServer } from "../../support/servers.js";

export const PATIENTLY = { timeout: 60_000, interval: 100 };

/** Enough for the pool to do the work. */
const ROWS = 100_000;

/** A server for one test. When the test ends it must still answer, with its tables whole and no INTERNAL error logged. */
export async function guardedServer(flags = [], env = {}, launcher = []) {
  const server = await startServer(["--workers", "2", ...flags], env, launcher);
  const db = await server.connect();
  const calls = grpcCalls(server);
  const rows = await db.emptyTable(ROWS).update(["Id = ii", "K = (int) (ii % 2)"]).publish("static");
  const input = await db.inputTable({ initTable: rows, keyCols: "Id" }).publish("input");
  const totalsOf = (table) => table.aggBy([agg.count("N"), agg.sum("Id")], "K");
  const totals = await totalsOf(input).publish("totals");
  const expected = [0, 1].map((K) => ({ K, N: ROWS / 2, Id: (ROWS / 2) * (ROWS / 2 - 1 + K) }));
  const read = async (table) => (await table.toObjects()).map(({ K, N, Id }) => ({ K, N: Number(N), Id: Number(Id) }));

  onTestFinished(async () => {
    try {
      expect(await read(totalsOf(rows))).toEqual(expected);
      expect(await read(totals)).toEqual(expected);
      await input.delete(rows.where("K = 1").view("Id"));
      expect(await read(totals)).toEqual([expected[0]]);
      expect(server.log().match(/.*"code":"INTERNAL".*/g)).toBeNull();
    } finally {
      calls.close();
      await db.close();
      await server.stop();
    }
  });

  const residentMiB = () => /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${server.process.pid}/status`, "utf8"))[1] / 1024;
  return { server, db, calls, input, totals, residentMiB };
}

/** Whether a count has stopped rising. */
export async function isStill(count: () => number): Promise<boolean> {
  const before = count();
  await sleep(500);
  return count() === before;
}
