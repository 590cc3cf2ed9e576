/** Which files a path stands for, and which partition each is in. */
import { invalid, TranseptError } from "../../../../errors/transept-error.js";
import type { Footer } from "../../../../workers/codecs/parquet/read/footer.js";
import type { Field } from "../../../../workers/columns/types.js";
import type { Context } from "../../../engine/context.js";
import { joinPath, type Storage, type StoredFile, splitPath } from "../../storage/storage.js";
import { COMMON_METADATA, isPassedOver, METADATA } from "../names.js";
import { parsePartitionDirectory } from "../partition-values.js";
import { readFooter } from "./read-footer.js";

export type Layout = "SINGLE_FILE" | "FLAT_PARTITIONED" | "KV_PARTITIONED" | "METADATA_PARTITIONED";

export interface FoundFile {
  readonly file: StoredFile;
  /** From the `key=value` directories above it, outermost first. */
  readonly partition: readonly { readonly key: string; readonly text: string | null }[];
}

export interface OpenedFile extends FoundFile {
  readonly footer: Footer;
}

export interface Listing {
  readonly files: readonly FoundFile[];
  /** The columns that the metadata files declare, with the partition keys if there is `_common_metadata`. */
  readonly declared?: readonly Field[];
}

const MOST_LEVELS = 32;

async function fileAt(storage: Storage, path: string, context: Context): Promise<StoredFile | undefined> {
  const found = await storage.stat(path, context.signal);
  return found?.kind === "file" ? found : undefined;
}

function notFound(path: string, wayOut: string): TranseptError {
  return new TranseptError("NOT_FOUND", `There is no file ${JSON.stringify(path)}. ${wayOut}`);
}

function isMetadataFile(path: string): boolean {
  return [METADATA, COMMON_METADATA].includes(splitPath(path).name);
}

/** The layout that was asked for, if it suits what is at the path, or else the one that is there. */
export async function resolveLayout(
  storage: Storage,
  path: string,
  asked: Layout | undefined,
  context: Context,
): Promise<Layout> {
  const found = await storage.stat(path, context.signal);
  if (found === undefined) throw notFound(path, "Check the path, which is relative to the server's data directory.");
  const isFile = found.kind === "file";
  const ofFile = isMetadataFile(path) ? "METADATA_PARTITIONED" : "SINGLE_FILE";
  if (asked !== undefined && (isFile ? asked !== ofFile : asked === "SINGLE_FILE")) {
    throw invalid(
      `${JSON.stringify(path)} is a ${found.kind}, so its layout cannot be ${asked}. Leave the layout out to have it inferred.`,
    );
  }
  if (asked !== undefined || isFile) return asked ?? ofFile;
  return (await fileAt(storage, joinPath(path, METADATA), context)) ? "METADATA_PARTITIONED" : "KV_PARTITIONED";
}

function partitionOf(path: string, directories: readonly string[]): FoundFile["partition"] {
  if (directories.length > MOST_LEVELS)
    throw invalid(`${JSON.stringify(path)} is more than ${MOST_LEVELS} directories deep. Partition by fewer keys.`);
  return directories.map((name) => {
    const parsed = parsePartitionDirectory(name);
    if (parsed !== undefined) return parsed;
    throw invalid(
      `${JSON.stringify(path)} is under ${JSON.stringify(name)}, which is not named key=value. Move it, or read the top directory alone with the layout FLAT_PARTITIONED.`,
    );
  });
}

async function listDirectory(storage: Storage, path: string, isFlat: boolean, context: Context): Promise<Listing> {
  const skip = (name: string, kind: "file" | "directory"): boolean =>
    (isFlat && kind === "directory") || isPassedOver(name, kind);
  const files = await storage.list(path, { skip, signal: context.signal });
  return { files: files.map((file) => ({ file, partition: partitionOf(file.path, file.names.slice(0, -1)) })) };
}

/** `_metadata` says which files count. Their own footers are still read, since it may be older than they are. */
async function listByMetadata(storage: Storage, path: string, isLegacy: boolean, context: Context): Promise<Listing> {
  const isFile = isMetadataFile(path) && (await fileAt(storage, path, context)) !== undefined;
  const directory = isFile ? splitPath(path).directory : path;
  const [metadata, common] = await Promise.all(
    [METADATA, COMMON_METADATA].map(async (name) => {
      const file = await fileAt(storage, joinPath(directory, name), context);
      return file && readFooter(storage, file, isLegacy, context);
    }),
  );
  if (metadata === undefined) throw notFound(joinPath(directory, METADATA), "Read the directory with another layout.");
  const files = metadata.listedPaths.map(async (listed): Promise<FoundFile> => {
    const names = listed.split("/").filter((name) => name !== "." && name !== "");
    const where = joinPath(directory, ...names);
    if (listed.startsWith("/") || names.includes("..")) {
      throw new TranseptError(
        "PERMISSION_DENIED",
        `${JSON.stringify(joinPath(directory, METADATA))} lists ${JSON.stringify(listed)}, which leads out of its directory. Write it again, or use the layout KV_PARTITIONED.`,
      );
    }
    const file = await fileAt(storage, where, context);
    if (file === undefined)
      throw notFound(where, `${METADATA} lists it: restore it, or use the layout KV_PARTITIONED.`);
    return { file, partition: partitionOf(where, names.slice(0, -1)) };
  });
  return { files: await Promise.all(files), declared: (common ?? metadata).columns.map((column) => column.field) };
}

export async function listFiles(
  storage: Storage,
  path: string,
  layout: Layout,
  isLegacy: boolean,
  context: Context,
): Promise<Listing> {
  if (layout === "METADATA_PARTITIONED") return listByMetadata(storage, path, isLegacy, context);
  if (layout !== "SINGLE_FILE") return listDirectory(storage, path, layout === "FLAT_PARTITIONED", context);
  const file = await fileAt(storage, path, context);
  if (file === undefined) throw notFound(path, "Check the path.");
  return { files: [{ file, partition: [] }] };
}
