/** A directory as a live table, which gains the rows of each new file. */
import { invalid, TranseptError } from "../../../../errors/transept-error.js";
import { Context } from "../../../engine/context.js";
import type { Delta } from "../../../engine/live/delta.js";
import { LiveTable } from "../../../engine/live/live-table.js";
import { StreamSource } from "../../../engine/sources/stream-source.js";
import type { Storage } from "../../storage/storage.js";
import { type Layout, listFiles, type OpenedFile, resolveLayout } from "./layout.js";
import { datasetOf, NO_SIDECARS } from "./open.js";
import type { ReadOptions } from "./options.js";
import { type Dataset, ParquetScan } from "./parquet-scan.js";
import { inOrder, keysOf, requireKeys } from "./partition-keys.js";
import { readFooter } from "./read-footer.js";
import { asDataFile, keyTypesOf } from "./shape.js";

const LOOK_EVERY_MS = 1000;

/** Finds the files of a directory that are new and whole. */
class Watcher {
  readonly #storage: Storage;
  readonly #path: string;
  readonly #layout: Layout;
  readonly #isLegacy: boolean;
  /** The version of each file that has been read, by its path. */
  readonly #taken = new Map<string, string>();

  constructor(storage: Storage, path: string, layout: Layout, isLegacy: boolean) {
    this.#storage = storage;
    this.#path = path;
    this.#layout = layout;
    this.#isLegacy = isLegacy;
  }

  async look(context: Context): Promise<OpenedFile[]> {
    const { files } = await listFiles(this.#storage, this.#path, this.#layout, this.#isLegacy, context);
    const changed = files.find(({ file }) => (this.#taken.get(file.path) ?? file.version) !== file.version);
    if (changed !== undefined) {
      throw new TranseptError(
        "FAILED_PRECONDITION",
        `${JSON.stringify(changed.file.path)} changed after a refreshing table read it. Add new rows as new files, and read the directory again.`,
      );
    }
    const fresh = files.filter(({ file }) => !this.#taken.has(file.path));
    const opened = fresh.map(async (found) => {
      try {
        return [{ ...found, footer: await readFooter(this.#storage, found.file, this.#isLegacy, context) }];
      } catch (caught) {
        // It has no footer yet, or has grown since it was listed.
        if (["DATA_LOSS", "FAILED_PRECONDITION"].includes(TranseptError.from(caught).code)) return [];
        throw caught;
      }
    });
    return (await Promise.all(opened)).flat();
  }

  take({ files }: Dataset): void {
    for (const { file } of files) this.#taken.set(file.path, file.version);
  }
}

class DirectorySource extends StreamSource {
  readonly #watcher: Watcher;
  /** The table's columns, which later files must fit. */
  readonly #empty: Dataset;
  readonly #stop = new AbortController();
  #keys: readonly string[] | undefined;
  #failure: unknown;
  #timer: NodeJS.Timeout | undefined;

  constructor(watcher: Watcher, first: Dataset, keys: readonly string[] | undefined) {
    super(
      first.columns.map((column) => column.field),
      "append",
    );
    this.#watcher = watcher;
    this.#empty = { ...first, files: [] };
    this.#keys = keys;
  }

  override tick(deltas: readonly Delta[], context: Context): Promise<Delta> {
    return this.#failure === undefined ? super.tick(deltas, context) : Promise.reject(this.#failure);
  }

  close(): void {
    this.#stop.abort();
    clearTimeout(this.#timer);
  }

  /** Queues the rows of the files, all of them or none. */
  async add(dataset: Dataset, context: Context): Promise<void> {
    const table = await new ParquetScan(dataset).toTable(context);
    this.queue.push({ columns: await table.load(context), size: table.size });
    this.#watcher.take(dataset);
  }

  /** Looks for files from now on, and ticks the table when there are some. */
  watch(table: LiveTable, { pool }: Context): void {
    const context = new Context(pool, this.#stop.signal);
    const look = async (): Promise<void> => {
      await this.#addNewFiles(context).catch((caught: unknown) => {
        // A store that cannot be reached may be back by the next look.
        if (TranseptError.from(caught).code !== "UNAVAILABLE") this.#failure = caught;
      });
      if (context.signal.aborted) return;
      if (this.queue.length > 0 || this.#failure !== undefined) await table.requestTick();
      if (table.failure === undefined) this.#timer?.refresh();
    };
    this.#timer = setTimeout(() => void look(), LOOK_EVERY_MS).unref();
  }

  async #addNewFiles(context: Context): Promise<void> {
    const found = await this.#watcher.look(context);
    if (found.length === 0) return;
    const { columns } = this.#empty;
    this.#keys ??= keysOf(found) ?? [];
    for (const file of found) requireKeys(file, this.#keys);
    const types = keyTypesOf(columns, this.#keys);
    await this.add({ ...this.#empty, files: inOrder(found, types).map((file) => asDataFile(file, columns)) }, context);
  }
}

/** The caller holds the table, and must release it. */
export async function followParquet(
  storage: Storage,
  path: string,
  options: ReadOptions,
  context: Context,
): Promise<LiveTable> {
  const layout = await resolveLayout(storage, path, options.layout, context);
  if (layout === "SINGLE_FILE" || layout === "METADATA_PARTITIONED") {
    throw invalid(
      `${JSON.stringify(path)} has the layout ${layout}, which cannot refresh. Name a directory, with the layout FLAT_PARTITIONED or KV_PARTITIONED.`,
    );
  }
  const watcher = new Watcher(storage, path, layout, options.isLegacy ?? false);
  const found = await watcher.look(context);
  const first = datasetOf({ path, storage, openSidecar: NO_SIDECARS }, found, undefined, options);
  const source = new DirectorySource(watcher, first, keysOf(found));
  await source.add(first, context);
  const table = await LiveTable.create([], context, () => source);
  source.watch(table, context);
  return table;
}
