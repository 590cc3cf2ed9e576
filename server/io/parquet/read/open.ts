/** From a path to a scan. Only directories and footers are read here. */

import { TranseptError } from "../../../../errors/transept-error.js";
import type { Field } from "../../../../workers/columns/types.js";
import { Context } from "../../../engine/context.js";
import type { Scan } from "../../../engine/scan.js";
import type { Storage, StoredFile } from "../../storage/storage.js";
import { withCodecs } from "./column-codecs.js";
import { listFiles, type OpenedFile, resolveLayout } from "./layout.js";
import type { ReadOptions } from "./options.js";
import { type Dataset, ParquetScan } from "./parquet-scan.js";
import type { SidecarOpener } from "./pruning.js";
import { type Reader, readFooter } from "./read-footer.js";
import { asDataFile, shapeOf } from "./shape.js";

export const NO_SIDECARS: SidecarOpener = async () => undefined;

export function datasetOf(
  source: Pick<Dataset, "path" | "storage" | "openSidecar">,
  found: readonly OpenedFile[],
  declared: readonly Field[] | undefined,
  options: ReadOptions,
): Dataset {
  if (found.length === 0 && (options.definition ?? declared) === undefined) {
    throw new TranseptError(
      "NOT_FOUND",
      `${JSON.stringify(source.path)} holds no whole file whose name ends in .parquet. Check the path, or give a table definition to read it as an empty table.`,
    );
  }
  const { columns, files } = shapeOf(found, declared, options);
  return { ...source, columns, files: files.map((file) => asDataFile(file, columns)) };
}

async function scanFile(storage: Reader, file: StoredFile, context: Context): Promise<Scan> {
  const opened = { file, partition: [], footer: await readFooter(storage, file, false, context) };
  return new ParquetScan(datasetOf({ path: file.path, storage, openSidecar: NO_SIDECARS }, [opened], undefined, {}));
}

function sidecarsIn(storage: Storage): SidecarOpener {
  return async (path, { pool, signal }) => {
    // An index is really read even while a plan is only being explained.
    const context = new Context(pool, signal);
    const file = await storage.stat(path, signal);
    return file?.kind === "file" ? (await scanFile(storage, file, context)).toTable(context) : undefined;
  };
}

/** A file or a directory. The scan is tied to the files as they are now. */
export async function scanParquet(
  storage: Storage,
  path: string,
  options: ReadOptions,
  context: Context,
): Promise<ParquetScan> {
  const { isLegacy = false, knownFooters } = options;
  const layout = await resolveLayout(storage, path, options.layout, context);
  const { files, declared } = await listFiles(storage, path, layout, isLegacy, context);
  const opened = await Promise.all(
    files.map(async (found) => {
      const footer = await readFooter(storage, found.file, isLegacy, context, knownFooters);
      return withCodecs({ ...found, footer }, options, context.pool.modules);
    }),
  );
  return new ParquetScan(datasetOf({ path, storage, openSidecar: sidecarsIn(storage) }, opened, declared, options));
}
