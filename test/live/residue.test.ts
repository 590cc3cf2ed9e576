import { tableFromArrays } from "apache-arrow";
import { agg } from "transept";
import { expect, test } from "vitest";
import { embeddedDatabase } from "../support/servers.js";
import { Random } from "./sources.js";

const db = await embeddedDatabase();

/** Three magnitudes are more than a pair of doubles can hold, so removing them has the group's rows added afresh. */
const SPOILERS = tableFromArrays({
  Id: Int32Array.of(-1, -2, -3, -4),
  G: Int32Array.of(0, 0, 1, 1),
  V: Float64Array.of(1e300, 1e150, 1e300, 1e150),
});

test("a sum that is added afresh counts each row once, however its rows have come, gone and moved", async () => {
  const random = new Random(5);
  const rows = new Map<number, { group: number; value: number }>();
  const input = db.inputTable({ initTable: db.fromArrow(SPOILERS), keyCols: "Id" });
  const sums = input.aggBy([agg.sum("V")], "G");
  await sums.size();
  for (let round = 0; round < 25; round++) {
    await input.add(SPOILERS);
    for (let change = 0; change < 3; change++) {
      const Id = Int32Array.from({ length: 5 }, () => random.below(30));
      const [G, V] = [Id.map(() => random.below(3)), Float64Array.from(Id, () => 1 + random.below(1000))];
      await input.add(tableFromArrays({ Id, G, V }));
      for (const [at, id] of Id.entries()) rows.set(id, { group: G[at], value: V[at] });
    }
    const gone = random.below(30);
    await input.delete(tableFromArrays({ Id: Int32Array.of(gone, -1, -2, -3, -4) }));
    rows.delete(gone);
    const wanted = {};
    for (const { group, value } of rows.values()) wanted[group] = (wanted[group] ?? 0) + value;
    expect(Object.fromEntries((await sums.toArrow()).toArray().map(({ G, V }) => [G, V]))).toEqual(wanted);
  }
});
