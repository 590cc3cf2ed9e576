/** A directory as a live table, which gains the rows of each new file. */

import { setTimeout as sleep } from "node:timers/promises";
import { invalid, TranseptError } from "../../../../errors/transept-error.js";
import type { Context } from "../../../engine/context.js";
import { createFeed, type Feed } from "../../../engine/sources/feed.js";
import type { Table } from "../../../engine/table.js";
import type { Storage } from "../../storage/storage.js";
import { withCodecs } from "./column-codecs.js";
import { type Layout, listFiles, type OpenedFile, resolveLayout } from "./layout.js";
import { datasetOf, NO_SIDECARS } from "./open.js";
import type { ReadOptions } from "./options.js";
import { ParquetScan } from "./parquet-scan.js";
import { inOrder, keysOf, requireKeys } from "./partition-keys.js";
import { readFooter } from "./read-footer.js";
import { asDataFile, keyTypesOf, type TableColumn } from "./shape.js";

const LOOK_EVERY_MS = 1000;

/** A directory, and which of its files have been read. */
class Watcher {
  readonly #storage: Storage;
  readonly #path: string;
  readonly #layout: Layout;
  readonly #options: ReadOptions;
  /** The version of each file that has been read, by its path. */
  readonly #versions = new Map<string, string>();
  /** The first look settles the columns, and the first file how the keys are nested. */
  #columns: readonly TableColumn[] | undefined;
  #keys: readonly string[] | undefined;

  constructor(storage: Storage, path: string, layout: Layout, options: ReadOptions) {
    this.#storage = storage;
    this.#path = path;
    this.#layout = layout;
    this.#options = options;
  }

  /** The rows of the files that have become whole since the last look. If it fails, they stay new. */
  async look(context: Context): Promise<Table> {
    const found = await this.#newFiles(context);
    const source = { path: this.#path, storage: this.#storage, openSidecar: NO_SIDECARS };
    this.#columns ??= datasetOf(source, found, undefined, this.#options).columns;
    this.#keys ??= keysOf(found);
    const columns = this.#columns;
    for (const file of found) requireKeys(file, this.#keys ?? []);
    const files = inOrder(found, keyTypesOf(columns, this.#keys)).map((file) => asDataFile(file, columns));
    const table = await new ParquetScan({ ...source, columns, files }).toTable(context);
    await table.load(context);
    for (const { file } of found) this.#versions.set(file.path, file.version);
    return table;
  }

  async #newFiles(context: Context): Promise<OpenedFile[]> {
    const { isLegacy = false } = this.#options;
    const { files } = await listFiles(this.#storage, this.#path, this.#layout, isLegacy, context);
    const changed = files.find(({ file }) => (this.#versions.get(file.path) ?? file.version) !== file.version);
    if (changed !== undefined) {
      throw new TranseptError(
        "FAILED_PRECONDITION",
        `${JSON.stringify(changed.file.path)} changed after a refreshing table read it. Add new rows as new files, and read the directory again.`,
      );
    }
    const opened = files
      .filter(({ file }) => !this.#versions.has(file.path))
      .map(async (found) => {
        try {
          return [{ ...found, footer: await readFooter(this.#storage, found.file, isLegacy, context) }];
        } catch (caught) {
          // It has no footer yet, or has grown since it was listed.
          if (["DATA_LOSS", "FAILED_PRECONDITION"].includes(TranseptError.from(caught).code)) return [];
          throw caught;
        }
      });
    return (await Promise.all(opened)).flat().map((file) => withCodecs(file, this.#options, context.pool.modules));
  }
}

async function* laterRows(watcher: Watcher, context: Context): AsyncGenerator<Table> {
  while (true) {
    await sleep(LOOK_EVERY_MS, undefined, { signal: context.signal, ref: false });
    try {
      yield await watcher.look(context);
    } catch (caught) {
      // A store that cannot be reached may be back by the next look.
      if (TranseptError.from(caught).code !== "UNAVAILABLE") throw caught;
    }
  }
}

export async function followParquet(
  storage: Storage,
  path: string,
  options: ReadOptions,
  context: Context,
): Promise<Feed> {
  const layout = await resolveLayout(storage, path, options.layout, context);
  if (layout === "SINGLE_FILE" || layout === "METADATA_PARTITIONED") {
    throw invalid(
      `${JSON.stringify(path)} has the layout ${layout}, which cannot refresh. Name a directory, with the layout FLAT_PARTITIONED or KV_PARTITIONED.`,
    );
  }
  const watcher = new Watcher(storage, path, layout, options);
  const initial = await watcher.look(context);
  const produce = (later: Context): AsyncIterable<Table> => laterRows(watcher, later);
  return createFeed({ fields: initial.fields, retention: "append", initial, produce }, context);
}
