import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Context } from "../../../dist/server/engine/context.js";
import { Pool } from "../../../dist/server/engine/pool.js";
import { Table } from "../../../dist/server/engine/table.js";
import { Access } from "../../../dist/server/io/access.js";
import { writePartitioned } from "../../../dist/server/io/parquet/write/write.js";
import { columnFromCells } from "../../../dist/workers/columns/cells.js";
import { filesUnder, rowsOf, scratchDirectory } from "../../support/parquet-files.js";

const { root } = scratchDirectory();
const pool = new Pool({ workers: 1, maxMemory: 2 ** 32 });
afterAll(() => pool.close());

function write(baseName: string) {
  const columns = { K: [7, 7, 8, 7], Constituent: [0, 1, 2, 0], N: [0, 1, 2, 3] };
  const type = { kind: "int32" };
  const fields = Object.keys(columns).map((name) => ({ name, type }));
  const relation = new Table(
    fields,
    4,
    Object.values(columns).map((cells) => columnFromCells(type, cells)),
  );
  const access = new Access({ dataDir: root, allowedHosts: [], unrestricted: false });
  return writePartitioned(
    { relation, keys: ["K"], within: ["Constituent"] },
    { directory: "out", baseName },
    { columnInstructions: [], indexColumns: [], generateMetadataFiles: false },
    { engine: new Context(pool), access, progress: { rows: 0, files: 0, bytes: 0 } },
  );
}

test("tables with the same key get a file each, if the base name can tell them apart", async () => {
  await expect(write("f")).rejects.toThrow(/K=7.*\{uuid\} or \{i\}/);
  expect(filesUnder(root)).toEqual([]);
  await write("f{i}");
  expect(filesUnder(root)).toEqual(["out/K=7/f0.parquet", "out/K=7/f1.parquet", "out/K=8/f0.parquet"]);
  expect(await rowsOf(join(root, "out/K=7/f0.parquet"))).toEqual([{ N: 0 }, { N: 3 }]);
});
