/** Operations lifted over hidden columns, held to plain arrays. The tables are small, so no thread starts. */
import { afterAll, expect, test } from "vitest";
import { Context } from "../../../../server/engine/context.js";
import { NO_CHANGE } from "../../../../server/engine/live/delta.js";
import { LiveTable } from "../../../../server/engine/live/live-table.js";
import { Store } from "../../../../server/engine/live/store.js";
import { Pool } from "../../../../server/engine/pool.js";
import { dropColumns, moveColumns, renameColumns } from "../../../../server/engine/rows/columns.js";
import { head, tail } from "../../../../server/engine/rows/head-tail.js";
import { slice } from "../../../../server/engine/rows/slice.js";
import { Table } from "../../../../server/engine/table.js";
import { columnFromCells } from "../../../../workers/columns/cells.js";
import { sharedIds } from "../../../../workers/columns/memory.js";
import { INT32 } from "../../../../workers/columns/types.js";
import { Random } from "../../../live/sources.js";

const pool = new Pool({ workers: 1, maxMemory: 2 ** 33 });
const context = new Context(pool);
afterAll(() => pool.close());

const within = ["Part"];
const fields = ["Part", "Id"].map((name) => ({ name, type: INT32 }));
const idsOf = async (table: Table) => [...(await table.load(context, ["Id"]))[0].values];

/** A live table in the order of `Id`, and a way to change some of its rows at random. */
async function randomSource(random: Random) {
  const partOfId = new Map<number, number>();
  const store = new Store([INT32, INT32], { overwrites: true });
  const tick = async () => {
    const [removed, added, modified] = [[], [], []];
    for (const id of new Set(Array.from({ length: random.pick([1, 6, 40]) }, () => random.below(30)))) {
      const list = partOfId.has(id) ? random.pick([removed, modified]) : added;
      list.push(id);
      if (list === removed) partOfId.delete(id);
      else partOfId.set(id, random.pick([0, 0, 0, 1, 1, random.below(9)]));
    }
    const written = [...added, ...modified];
    const columns = [written.map((id) => partOfId.get(id)), written].map((cells) => columnFromCells(INT32, cells));
    await store.write(columns, 0, sharedIds(written), context);
    const changes = { removed: sharedIds(removed), added: sharedIds(added), modified: sharedIds(modified) };
    return { ...NO_CHANGE, ...changes, changed: new Set(store.columns) };
  };
  const { columns } = store;
  const operator = { fields, columns, store, retention: "general", order: () => ({ by: "id" }), tick } as const;
  return { partOfId, source: await LiveTable.create([], context, () => operator) };
}

test.each([
  ["head", head(2, within), (ids) => ids.slice(0, 2)],
  ["tail", tail(3, within), (ids) => ids.slice(-3)],
  ["slice", slice({ by: "position", start: 1, stop: -2 }, within), (ids) => ids.slice(1, -2)],
  [
    "slicePct",
    slice({ by: "share", start: 0.25, stop: 0.5 }, within),
    (ids) => ids.slice(ids.length >> 2, ids.length >> 1),
  ],
])("%s acts on each group, static and live", async (_, operation, cut) => {
  const { partOfId, source } = await randomSource(new Random(1));
  const live = await LiveTable.create([source], context, () => operation.follow([source], context));
  for (let tick = 0; tick < 200; tick++) {
    await source.requestTick();
    const ids = [...partOfId.keys()].sort((a, b) => a - b);
    const expected = ids.filter((id) =>
      cut(ids.filter((each) => partOfId.get(each) === partOfId.get(id))).includes(id),
    );
    expect(await idsOf(await live.snapshot(context))).toEqual(expected);
    expect(await idsOf(await operation.run([await source.snapshot(context)], context))).toEqual(expected);
  }
});

test("hidden columns cannot be dropped, displaced or replaced", async () => {
  const table = Table.empty([...fields, { name: "X", type: INT32 }]);
  const moved = await moveColumns(0, ["X"], within).run([table], context);
  expect(moved.fields.map(({ name }) => name)).toEqual(["Part", "X", "Id"]);
  await expect(dropColumns(within, within).run([table], context)).rejects.toThrow('no column "Part"');
  await expect(renameColumns(["Part = X"], within).run([table], context)).rejects.toThrow("keeps the name");
});
