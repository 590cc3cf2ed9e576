import { TranseptError } from "../../../../errors/transept-error.js";
import type { Context } from "../../../engine/context.js";
import { isLeftover } from "../../storage/local-changes.js";
import { type ListedFile, normalPath, type Storage, type StoredFile, splitPath } from "../../storage/storage.js";
import { sidecarDirectory } from "../index-sidecar.js";
import { COMMON_METADATA, METADATA } from "../names.js";
import { readTail } from "../read/read-footer.js";
import { type Place, tableRootsOf, takeTurn, withSummaries, writeSummary } from "./summaries.js";

/** What writers leave beside a table: summaries, markers and checksums, */
const COMPANION_FILE = new RegExp(
  `^(${METADATA}|${COMMON_METADATA}|_SUCCESS|_(started|committed)_\\d+|\\..+\\.crc|\\.DS_Store)$`,
);
/** and directories of indexes and of unfinished work. */
const COMPANION_DIRECTORY = /^(\..+\.parquet\.indexes|\.dh_metadata|_temporary)$/;

function isCompanion({ names }: ListedFile): boolean {
  const name = names[names.length - 1];
  return (
    COMPANION_FILE.test(name) || isLeftover(name) || names.slice(0, -1).some((above) => COMPANION_DIRECTORY.test(above))
  );
}

function notATable(path: string, reason: string): TranseptError {
  return new TranseptError(
    "FAILED_PRECONDITION",
    `${JSON.stringify(path)} is not a Parquet table: ${reason}. Nothing was deleted.`,
  );
}

async function requireParquet(table: string, file: StoredFile, { storage, context }: Place): Promise<void> {
  await readTail(storage, file, context.signal).catch((caught) => {
    if (TranseptError.from(caught).code !== "DATA_LOSS") throw caught;
    throw notATable(table, `${JSON.stringify(file.path)} is not a Parquet file`);
  });
}

async function requireTableDirectory(path: string, place: Place): Promise<void> {
  const files = await place.storage.list(path, place.context);
  const data = files.filter((file) => !isCompanion(file));
  if (data.length === 0 && !files.some(({ names }) => names[0] === METADATA))
    throw notATable(path, "it holds no Parquet file");
  await Promise.all(data.map((file) => requireParquet(path, file, place)));
}

/** Deletes a Parquet file with its sidecars, or a directory that holds nothing but a table. */
export async function deleteTable(given: string, storage: Storage, context: Context): Promise<void> {
  const [path, place] = [normalPath(given), { storage, context }];
  const found = await storage.stat(path, context.signal);
  if (found === undefined) return;
  const { directory, name } = splitPath(path);
  if (found.kind === "directory") await requireTableDirectory(path, place);
  else if ([METADATA, COMMON_METADATA].includes(name)) throw notATable(path, "it only describes its directory");
  else await requireParquet(path, found, place);

  const summaries = await withSummaries(
    found.kind === "file" ? tableRootsOf(directory) : tableRootsOf(path).slice(1),
    place,
  );
  const endTurn = summaries.length > 0 ? await takeTurn() : undefined;
  try {
    // The summaries go first, so that they never list a file that is not there.
    await storage.change(async (changes) => {
      for (const root of summaries)
        await writeSummary(root, { written: new Map(), deleted: path }, undefined, changes, place);
    }, context.signal);
    await storage.remove(path);
    if (found.kind === "file") await storage.remove(sidecarDirectory(path));
  } finally {
    endTurn?.();
  }
}
