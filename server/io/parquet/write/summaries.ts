/** `_metadata` and `_common_metadata`, which every change to their directory keeps true of all its files. */
import pLimit from "p-limit";
import { TranseptError } from "../../../../errors/transept-error.js";
import { MAGIC } from "../../../../workers/codecs/parquet/write/footer.js";
import { summaryKernel } from "../../../../workers/codecs/parquet/write/summary.js";
import { cellFromText } from "../../../../workers/columns/cell-text.js";
import { typeName } from "../../../../workers/columns/types.js";
import type { Context } from "../../../engine/context.js";
import type { Changes } from "../../storage/changes.js";
import { joinPath, normalPath, type Storage, type StoredFile, splitPath } from "../../storage/storage.js";
import { COMMON_METADATA, isPassedOver, METADATA } from "../names.js";
import { parsePartitionDirectory } from "../partition-values.js";
import { readTail } from "../read/read-footer.js";
import { footerOf } from "./file-writer.js";
import { type FileFormat, outlineOf } from "./format.js";

/** What a write or a deletion does to a table's files. */
export interface TableChange {
  /** The footers of the new files, by path. */
  readonly written: ReadonlyMap<string, Uint8Array>;
  /** A file or a directory that goes. */
  readonly deleted?: string;
}

export interface Place {
  readonly storage: Storage;
  readonly context: Context;
}

const turns = pLimit(1);

/**
 * Waits until no other change is between reading a summary's files and committing, as one would then miss the
 * other's. Call the result after committing.
 */
export function takeTurn(): Promise<() => void> {
  return new Promise((start) => void turns(() => new Promise<void>(start)));
}

/** The directory, and those above it that it is a partition of. */
export function tableRootsOf(directory: string): string[] {
  const { directory: parent, name } = splitPath(directory);
  return parsePartitionDirectory(name) === undefined ? [directory] : [directory, ...tableRootsOf(parent)];
}

/** Someone who may only write cannot see what is there, and is not kept from writing for that. */
export function unlessDenied<Fallback>(fallback: Fallback): (caught: unknown) => Fallback {
  return (caught) => {
    if (TranseptError.from(caught).code === "PERMISSION_DENIED") return fallback;
    throw caught;
  };
}

export async function findFile(path: string, { storage, context }: Place): Promise<StoredFile | undefined> {
  const found = await storage.stat(path, context.signal).catch(unlessDenied(undefined));
  return found?.kind === "file" ? found : undefined;
}

/** The footers of files that others have written, by path. */
export async function footersAt(paths: readonly string[], place: Place): Promise<Map<string, Uint8Array>> {
  const footers = paths.map(async (path): Promise<[string, Uint8Array]> => {
    const file = await findFile(path, place);
    if (file !== undefined) return [path, await readTail(place.storage, file, place.context.signal)];
    throw new TranseptError(
      "FAILED_PRECONDITION",
      `A node wrote ${JSON.stringify(path)}, and the driver cannot see it. Write to S3, or to a disk that they all mount at this path.`,
    );
  });
  return new Map(await Promise.all(footers));
}

/** Those of the directories that have a `_metadata`. */
export async function withSummaries(directories: Iterable<string>, place: Place): Promise<string[]> {
  const distinct = [...new Set(directories)];
  const found = await Promise.all(distinct.map((directory) => findFile(joinPath(directory, METADATA), place)));
  return distinct.filter((_, at) => found[at] !== undefined);
}

function cannotSummarize(root: string, reason: string): TranseptError {
  return new TranseptError(
    "FAILED_PRECONDITION",
    `${JSON.stringify(joinPath(root, METADATA))} cannot describe every file: ${reason}. Use another directory, or do without ${METADATA}.`,
  );
}

function requireOneTable(root: string, paths: readonly string[], format: FileFormat | undefined): void {
  const partitionOf = (path: string) => path.split("/").slice(0, -1).map(parsePartitionDirectory);
  const keysOf = (path: string): string => JSON.stringify(partitionOf(path).map((level) => level?.key));
  const expected = format ? JSON.stringify(format.keys.map(({ field }) => field.name)) : keysOf(paths[0] ?? "");
  for (const path of paths) {
    if (keysOf(path) !== expected)
      throw cannotSummarize(root, `${JSON.stringify(path)} has the partition keys ${keysOf(path)}, not ${expected}`);
    const misfit = format?.keys.find(
      ({ field }, at) => cellFromText(partitionOf(path)[at]?.text ?? null, field.type) === undefined,
    )?.field;
    if (misfit !== undefined)
      throw cannotSummarize(root, `the ${misfit.name} of ${JSON.stringify(path)} is not a ${typeName(misfit.type)}`);
  }
}

/** The footer of each file that the table will have, by its path from the root. */
async function footersUnder(
  root: string,
  { written, deleted }: TableChange,
  { storage, context }: Place,
): Promise<Map<string, Uint8Array>> {
  const footers = new Map<string, Uint8Array>();
  for (const [path, footer] of written) {
    const { directory, name } = splitPath(path);
    const levels = tableRootsOf(directory);
    const names = levels.slice(0, levels.indexOf(root)).map((level) => splitPath(level).name);
    if (levels.includes(root) && !isPassedOver(name, "file")) footers.set([...names.reverse(), name].join("/"), footer);
  }
  const skip = (name: string, kind: "file" | "directory"): boolean =>
    kind === "file" ? isPassedOver(name, kind) : parsePartitionDirectory(name) === undefined;
  const isDeleted = (path: string): boolean =>
    deleted !== undefined && `${normalPath(path)}/`.startsWith(`${deleted}/`);
  const others = (await storage.list(root, { skip, signal: context.signal })).filter(
    (file) => !footers.has(file.names.join("/")) && !isDeleted(file.path),
  );
  await Promise.all(
    others.map(async (file) => footers.set(file.names.join("/"), await readTail(storage, file, context.signal))),
  );
  return footers;
}

/**
 * Writes a directory's summary anew. `format` is given where the directory is the top of what was written; one
 * higher up keeps the columns that it had.
 */
export async function writeSummary(
  root: string,
  change: TableChange,
  own: { readonly format: FileFormat; readonly generate: boolean } | undefined,
  changes: Changes,
  place: Place,
): Promise<void> {
  const { storage, context } = place;
  const footers = await footersUnder(root, change, place);
  const paths = [...footers.keys()].sort();
  requireOneTable(root, paths, own?.format);
  const [metadataPath, commonPath] = [joinPath(root, METADATA), joinPath(root, COMMON_METADATA)];
  const old = own ? undefined : await findFile(metadataPath, place);
  const like = own
    ? await footerOf(own.format, [], [], context)
    : old && (await readTail(storage, old, context.signal));
  if (like === undefined) return;
  if (own !== undefined && (own.generate || (await findFile(commonPath, place)))) {
    const { keys, columns } = own.format;
    const outline = await outlineOf([...keys, ...columns], context);
    await changes.write(commonPath, [MAGIC, await footerOf({ outline, keys, columns }, [], [], context)], {
      isLast: true,
    });
  }
  const files = paths.map((path) => ({ path, footer: footers.get(path) as Uint8Array }));
  const cost = files.reduce((sum, { footer }) => sum + footer.length, 0);
  await changes.write(metadataPath, [MAGIC, await context.run(summaryKernel, { like, files }, cost)], { isLast: true });
}
