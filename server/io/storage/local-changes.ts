/**
 * All-or-nothing changes to local files.
 *
 * A new file is written beside its destination under a hidden name, and renamed over it once every file is whole. A
 * rename is atomic, so whenever the process dies a path holds either the old file or the new one. The old one keeps
 * a second, hidden name until the last rename, so that it can be put back. The same holds if the power fails, since a
 * file is on the disk before it is renamed.
 */
import { randomUUID } from "node:crypto";
import { chmod, constants, link, lstat, mkdir, open, rename, rm, rmdir } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import pLimit from "p-limit";
import type { Access } from "../access.js";
import { Changes, type FileOptions, ignoreFailure, type NewFile } from "./changes.js";
import { fileError, isMissing, systemCode } from "./file-errors.js";
import { storageTraffic } from "./storage.js";

/** However many files are being read and written, the process keeps few of them open. */
export const withDescriptor = pLimit(32);
/** Two commits to the same files must not interleave. */
const alone = pLimit(1);
/** Less than this waits in memory, so that a small file is opened once. */
const LEAST_FLUSH_BYTES = 16 << 10;
/** One system call writes less than 2 GiB. */
const MOST_BYTES_PER_WRITE = 2 ** 30;
/** So much goes to the disk while the next is being encoded, rather than all at the end. */
const SYNCED_AT_ONCE_BYTES = 8 << 20;
const LARGE_FILE_BYTES = 64 << 20;
const PERMISSION_BITS = 0o777;

interface Change {
  readonly path: string;
  readonly location: string;
  /** Where the new file waits. A deletion has none. */
  readonly staged?: string;
  readonly isLast: boolean;
  backup?: string;
  isApplied?: boolean;
}

function hiddenBeside(location: string, suffix: string): string {
  return join(dirname(location), `.transept-${randomUUID()}.${suffix}`);
}

/** Whether a file of this name is one that a write left behind when its process was killed. */
export function isLeftover(name: string): boolean {
  return /^\.transept-[0-9a-f-]{36}\.(new|old)$/.test(name);
}

/** If a started file has gone, adding to it must fail rather than start it again. */
async function appendTo(
  location: string,
  pieces: readonly Uint8Array[],
  { isStarted, syncs }: { isStarted: boolean; syncs: boolean },
): Promise<void> {
  const handle = await open(location, isStarted ? constants.O_WRONLY | constants.O_APPEND : "wx");
  try {
    for (const piece of pieces) {
      for (let at = 0; at < piece.length; )
        at += (await handle.write(piece, at, Math.min(piece.length - at, MOST_BYTES_PER_WRITE))).bytesWritten;
      storageTraffic.bytesWritten += piece.length;
    }
    // A disk that is full may say so only now.
    if (syncs) await handle.datasync();
  } finally {
    await handle.close();
  }
}

/** Puts the directory's names on the disk. */
async function syncDirectory(location: string): Promise<void> {
  const handle = await open(location, "r");
  await handle.sync().finally(() => handle.close());
}

async function apply(change: Change): Promise<void> {
  const { location, staged } = change;
  const old = await lstat(location).catch((caught) => {
    if (!isMissing(caught)) throw caught;
  });
  if (old !== undefined && !old.isDirectory()) {
    const backup = hiddenBeside(location, "old");
    // A file that was private stays so.
    if (staged !== undefined && old.isFile()) await chmod(staged, old.mode & PERMISSION_BITS).catch(ignoreFailure);
    if (staged === undefined) await rename(location, backup);
    // Where the file system has no hard links, the path is empty for a moment instead.
    else await link(location, backup).catch(() => rename(location, backup));
    change.backup = backup;
  }
  if (staged === undefined) return;
  await rename(staged, location);
  change.isApplied = true;
}

/** Freeing a large file's blocks is slow. While it is open, that waits for the closing, which nobody waits for. */
async function discard(location: string): Promise<void> {
  const isLarge = (await lstat(location)).size >= LARGE_FILE_BYTES;
  const handle = isLarge ? await open(location, "r").catch(ignoreFailure) : undefined;
  await rm(location).finally(() => void handle?.close().catch(ignoreFailure));
}

async function revert({ location, staged, backup, isApplied }: Change): Promise<void> {
  if (staged !== undefined && !isApplied) await rm(staged).catch(ignoreFailure);
  if (backup === undefined && isApplied) await rm(location);
  if (backup === undefined) return;
  await rename(backup, location);
  // Renaming one link of a file onto another leaves both.
  await rm(backup, { force: true });
}

export class LocalChanges extends Changes {
  readonly #access: Access;
  readonly #changes: Change[] = [];
  readonly #madeDirectories: string[] = [];

  constructor(access: Access, signal: AbortSignal) {
    super(signal);
    this.#access = access;
  }

  async create(path: string, { isLast = false }: FileOptions = {}): Promise<NewFile> {
    const attempt = (action: () => Promise<void>): Promise<void> =>
      this.step(action).catch((caught) => {
        throw fileError(caught, "write", path);
      });
    const location = await this.#access.resolvePath(path);
    const staged = hiddenBeside(location, "new");
    this.requireFirstUse(location, path);
    await attempt(() => {
      this.#changes.push({ path, location, staged, isLast });
      return this.#makeDirectory(dirname(location));
    });
    let [waiting, waitingBytes, isStarted] = [[] as Uint8Array[], 0, false];
    const flush = async (isWhole: boolean): Promise<void> => {
      const pieces = waitingBytes < 2 * LEAST_FLUSH_BYTES ? [Buffer.concat(waiting)] : waiting;
      const syncs = isWhole || waitingBytes >= SYNCED_AT_ONCE_BYTES;
      await attempt(() => withDescriptor(appendTo, staged, pieces, { isStarted, syncs }));
      [waiting, waitingBytes, isStarted] = [[], 0, true];
    };
    return {
      async append(pieces) {
        waiting = waiting.concat(pieces);
        for (const piece of pieces) waitingBytes += piece.length;
        if (waitingBytes >= LEAST_FLUSH_BYTES) await flush(false);
      },
      close: () => flush(true),
    };
  }

  async remove(path: string): Promise<void> {
    this.#changes.push({ path, location: await this.#access.resolvePath(path), isLast: true });
  }

  protected async commit(): Promise<void> {
    this.#changes.sort((a, b) => Number(a.isLast) - Number(b.isLast));
    await alone(async () => {
      for (const change of this.#changes) {
        this.signal.throwIfAborted();
        await apply(change).catch((caught) => {
          throw fileError(caught, "write", change.path);
        });
      }
    });
    const renamed = [...this.#changes.map(({ location }) => location), ...this.#madeDirectories];
    // Not every system can do this to a directory.
    await Promise.all(
      [...new Set(renamed.map(dirname))].map((each) => withDescriptor(syncDirectory, each).catch(ignoreFailure)),
    );
    for (const { backup, staged, location } of this.#changes) {
      if (backup !== undefined) await discard(backup).catch(ignoreFailure);
      // A hidden directory, such as one of sidecars, goes with its last file.
      const directory = dirname(location);
      if (staged === undefined && basename(directory).startsWith(".")) await rmdir(directory).catch(ignoreFailure);
    }
  }

  protected async undo(): Promise<void> {
    for (const change of this.#changes.reverse()) await revert(change).catch(ignoreFailure);
    // Deepest first. One that somebody else has used meanwhile is not empty, and stays.
    for (const directory of this.#madeDirectories.sort((a, b) => b.length - a.length))
      await rmdir(directory).catch(ignoreFailure);
  }

  /** A level at a time, to know exactly which ones are ours to remove. */
  async #makeDirectory(directory: string, hasParent = false): Promise<void> {
    try {
      await mkdir(directory);
      this.#madeDirectories.push(directory);
    } catch (caught) {
      if (systemCode(caught) === "EEXIST") return;
      if (systemCode(caught) !== "ENOENT" || hasParent) throw caught;
      await this.#makeDirectory(dirname(directory));
      await this.#makeDirectory(directory, true);
    }
  }
}
