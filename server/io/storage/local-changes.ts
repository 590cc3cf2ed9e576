/**
 * All-or-nothing changes to local files.
 *
 * A new file is written beside its destination under a hidden name, and renamed over it once every file is whole. A
 * rename is atomic, so whenever the process dies a path holds either the old file or the new one. The old one keeps
 * a second, hidden name until the last rename, so that it can be put back.
 */
import { randomUUID } from "node:crypto";
import { link, lstat, mkdir, open, rename, rm, rmdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import pLimit from "p-limit";
import type { Access } from "../access.js";
import { fileError, isMissing, systemCode } from "./file-errors.js";
import { type Changes, storageTraffic } from "./storage.js";

/** Two commits to the same files must not interleave. */
const alone = pLimit(1);

interface Change {
  readonly path: string;
  readonly location: string;
  /** Where the new file waits. A deletion has none. */
  readonly staged?: string;
  backup?: string;
  isApplied?: boolean;
}

function hiddenBeside(location: string, suffix: string): string {
  return join(dirname(location), `.transept-${randomUUID()}.${suffix}`);
}

function ignore(): void {
  // Tidying up must not hide the failure that called for it, nor fail a write that has taken effect.
}

export class LocalChanges implements Changes {
  readonly #access: Access;
  readonly #signal: AbortSignal;
  readonly #changes: Change[] = [];
  readonly #madeDirectories: string[] = [];
  readonly #underWay: Promise<void>[] = [];
  #isOver = false;

  constructor(access: Access, signal: AbortSignal) {
    this.#access = access;
    this.#signal = signal;
  }

  write(path: string, pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void> {
    const writing = this.#stage(path, pieces).catch((caught) => {
      throw fileError(caught, "write", path);
    });
    this.#underWay.push(writing);
    return writing;
  }

  async remove(path: string): Promise<void> {
    this.#changes.push({ path, location: await this.#access.resolvePath(path) });
  }

  async commit(): Promise<void> {
    await Promise.all(this.#underWay);
    await alone(async () => {
      for (const change of this.#changes) {
        this.#signal.throwIfAborted();
        await apply(change).catch((caught) => {
          throw fileError(caught, "write", change.path);
        });
      }
    });
    for (const { backup } of this.#changes) if (backup !== undefined) await rm(backup).catch(ignore);
  }

  async undo(): Promise<void> {
    this.#isOver = true;
    await Promise.allSettled(this.#underWay);
    for (const { location, staged, backup, isApplied } of this.#changes.reverse()) {
      if (backup !== undefined) await rename(backup, location).then(() => rm(backup, { force: true }), ignore);
      else if (isApplied) await rm(location).catch(ignore);
      if (staged !== undefined) await rm(staged).catch(ignore);
    }
    // Deepest first. One that somebody else has used meanwhile is not empty, and stays.
    for (const directory of this.#madeDirectories.sort((a, b) => b.length - a.length))
      await rmdir(directory).catch(ignore);
  }

  async #stage(path: string, pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void> {
    this.#requireOpen();
    const location = await this.#access.resolvePath(path);
    const staged = hiddenBeside(location, "new");
    this.#changes.push({ path, location, staged });
    await this.#makeDirectory(dirname(location));
    const handle = await open(staged, "wx");
    try {
      for await (const piece of pieces) {
        this.#requireOpen();
        for (let written = 0; written < piece.length; ) written += (await handle.write(piece, written)).bytesWritten;
        storageTraffic.bytesWritten += piece.length;
      }
    } finally {
      await handle.close();
    }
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

  #requireOpen(): void {
    this.#signal.throwIfAborted();
    if (this.#isOver) throw new DOMException("The write was abandoned.", "AbortError");
  }
}

async function apply(change: Change): Promise<void> {
  const { location, staged } = change;
  const old = await lstat(location).catch((caught) => {
    if (!isMissing(caught)) throw caught;
  });
  if (old !== undefined && !old.isDirectory()) {
    const backup = hiddenBeside(location, "old");
    // Where the file system has no hard links, the path is empty for a moment instead.
    if (staged === undefined) await rename(location, backup);
    else await link(location, backup).catch(() => rename(location, backup));
    change.backup = backup;
  }
  if (staged === undefined) return;
  await rename(staged, location);
  change.isApplied = true;
}
