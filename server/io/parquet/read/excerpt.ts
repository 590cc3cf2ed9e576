/** Some row groups of a data set, as one machine describes them to another, which then opens no other file. */
import { TranseptError } from "../../../../errors/transept-error.js";
import type { Field } from "../../../../workers/columns/types.js";
import type { Context } from "../../../engine/context.js";
import { portableVersion } from "../../storage/local.js";
import { fileChanged, type Storage } from "../../storage/storage.js";
import { KnownFooters } from "./known-footers.js";
import { NO_SIDECARS } from "./open.js";
import { type Excerpt, ParquetScan } from "./parquet-scan.js";
import { readFooter } from "./read-footer.js";
import { asDataFile, type TableColumn } from "./shape.js";

const UNSIGNED_TARGETS = ["BIG_INTEGER", "LONG", "SIGNED_LONG"] as const;

/** A script's queries mostly read the same files, and parsing their footers can be a tenth of a task. Under 20 MiB. */
const footers = new KnownFooters(50_000);

export async function openExcerpt(
  storage: Storage,
  { path, isLegacyParquet }: { readonly path: string; readonly isLegacyParquet: boolean },
  fields: readonly Field[],
  excerpt: Excerpt,
  context: Context,
): Promise<ParquetScan> {
  const columns = excerpt.columns.map(
    ({ stored, occurrence, unsignedTarget }, at): TableColumn => ({
      field: fields[at],
      stored,
      occurrence,
      unsignedTarget: UNSIGNED_TARGETS.find((target) => target === unsignedTarget),
    }),
  );
  const files = excerpt.files.map(async (wanted) => {
    const file = await storage.stat(wanted.path, context.signal);
    if (file?.kind !== "file") {
      throw new TranseptError(
        "NOT_FOUND",
        `A node has no file ${JSON.stringify(wanted.path)}. Unless it has just been deleted, put the data on S3, or on a disk that every node mounts at this path.`,
      );
    }
    if (portableVersion(file) !== wanted.version) throw fileChanged(file.path);
    const footer = await readFooter(storage, file, isLegacyParquet, context, footers);
    const rowGroups = wanted.rowGroups.map((at) => footer.rowGroups[at]);
    if (rowGroups.some((group) => group === undefined)) throw fileChanged(file.path);
    const partition = wanted.partition.map(({ key, text = null }) => ({ key, text }));
    return asDataFile({ file, partition, footer: { ...footer, rowGroups } }, columns);
  });
  return new ParquetScan({ path, storage, columns, files: await Promise.all(files), openSidecar: NO_SIDECARS });
}
