/** Looking at written files without Transept's own reader. */
import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parquetMetadata, parquetReadObjects } from "hyparquet";
import { deserializeTCompactProtocol } from "hyparquet/src/thrift.js";
import { afterAll } from "vitest";

/** A directory that goes with the test file, and a function that gives a new path in it. */
export function scratchDirectory() {
  const root = mkdtempSync(join(tmpdir(), "transept-"));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  let count = 0;
  return { root, fresh: (suffix = "") => join(root, `t${count++}${suffix}`) };
}

const contentOf = (path: string) => new Uint8Array(readFileSync(path)).buffer;

export const footerOf = (path: string) => parquetMetadata(contentOf(path));

export const rowsOf = (path: string) => parquetReadObjects({ file: contentOf(path) });

export const groupSizesOf = (path: string) => footerOf(path).row_groups.map((group) => Number(group.num_rows));

/** The first row group's chunk of the column, or of its first leaf. */
export const chunkOf = (path: string, column: string) =>
  footerOf(path).row_groups[0].columns.find(({ meta_data }) => meta_data.path_in_schema[0] === column).meta_data;

/** The sizes of that chunk's data pages, before compression. */
export function pageSizesOf(path: string, column: string): number[] {
  const chunk = chunkOf(path, column);
  const end = Number((chunk.dictionary_page_offset ?? chunk.data_page_offset) + chunk.total_compressed_size);
  const reader = { view: new DataView(contentOf(path)), offset: Number(chunk.data_page_offset) };
  const sizes = [];
  while (reader.offset < end) {
    const { field_2: raw, field_3: stored } = deserializeTCompactProtocol(reader);
    sizes.push(raw);
    reader.offset += stored;
  }
  return sizes;
}

/** Every file under a directory, hidden ones too, in order. */
export function filesUnder(directory: string): string[] {
  const entries = readdirSync(directory, { recursive: true }) as string[];
  return entries.filter((entry) => statSync(join(directory, entry)).isFile()).sort();
}

/** Every file and directory under a directory, with a digest of each file. */
export function stateOf(directory: string): Record<string, string> {
  const digest = (path) => (statSync(path).isFile() ? createHash("sha1").update(readFileSync(path)).digest("hex") : "");
  return Object.fromEntries(
    readdirSync(directory, { recursive: true }).map((entry) => [entry, digest(join(directory, entry))]),
  );
}
