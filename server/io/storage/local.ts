import type { BigIntStats } from "node:fs";
import { type FileHandle, open, readdir, rm, stat } from "node:fs/promises";
import { invalid } from "../../../errors/transept-error.js";
import type { Access } from "../access.js";
import type { Changes } from "./changes.js";
import { fileError, isMissing } from "./file-errors.js";
import { LocalChanges, withDescriptor } from "./local-changes.js";
import {
  fileChanged,
  isUrl,
  joinPath,
  type ListedFile,
  type ListOptions,
  type ReadOptions,
  roomFor,
  type Storage,
  type StoredFile,
  storageTraffic,
} from "./storage.js";

/** One system call reads less than 2 GiB. */
const MOST_BYTES_PER_READ = 2 ** 30;

function versionOf({ ino, size, mtimeNs }: BigIntStats): string {
  return `${ino}-${size}-${mtimeNs}`;
}

/** A file's version as every machine that mounts it sees it, since some file systems number inodes for each mount. */
export function portableVersion({ path, version }: StoredFile): string {
  return isUrl(path) ? version : version.slice(version.indexOf("-") + 1);
}

function storedFile(path: string, stats: BigIntStats): StoredFile {
  return { kind: "file", path, size: Number(stats.size), version: versionOf(stats) };
}

interface Range {
  readonly start: number;
  readonly bytes: Uint8Array;
  readonly signal: AbortSignal | undefined;
}

async function fill(handle: FileHandle, { start, bytes }: Range, path: string): Promise<void> {
  for (let filled = 0; filled < bytes.length; ) {
    const length = Math.min(bytes.length - filled, MOST_BYTES_PER_READ);
    const { bytesRead } = await handle.read(bytes, filled, length, start + filled);
    if (bytesRead === 0) throw fileChanged(path);
    filled += bytesRead;
  }
  storageTraffic.bytesRead += bytes.length;
}

/** The server's own file system. */
export class LocalStorage implements Storage {
  readonly #access: Access;
  readonly #gathering = new Map<StoredFile, { readonly ranges: Range[]; readonly done: Promise<void> }>();

  constructor(access: Access) {
    this.#access = access;
  }

  async stat(path: string): ReturnType<Storage["stat"]> {
    const stats = await this.#stats(path);
    if (stats?.isDirectory()) return { kind: "directory" };
    // Opening a pipe or a device could block for ever.
    return stats?.isFile() ? storedFile(path, stats) : undefined;
  }

  async list(directory: string, { skip, signal }: ListOptions = {}): Promise<ListedFile[]> {
    const files: ListedFile[] = [];
    const visit = async (names: readonly string[], above: readonly string[]): Promise<void> => {
      signal?.throwIfAborted();
      const path = names.length === 0 ? directory : joinPath(directory, ...names);
      const isSkipped = (kind: "file" | "directory"): boolean =>
        names.length > 0 && skip?.(names[names.length - 1], kind, names.length - 1) === true;
      if (isSkipped("file") && isSkipped("directory")) return;
      const stats = await this.#stats(path);
      if (stats?.isFile() && names.length > 0 && !isSkipped("file")) files.push({ ...storedFile(path, stats), names });
      if (!stats?.isDirectory() || isSkipped("directory")) return;
      // A link may lead back to a directory above it.
      const identity = `${stats.dev}-${stats.ino}`;
      if (above.includes(identity)) return;
      const children = await this.#children(path);
      await Promise.all(children.map((child) => visit([...names, child], [...above, identity])));
    };
    await visit([], []);
    return files;
  }

  /** Ranges of one file that are asked for together share one opening of it. */
  async read(file: StoredFile, start: number, end: number, { into, signal }: ReadOptions = {}): Promise<Uint8Array> {
    signal?.throwIfAborted();
    const bytes = roomFor(file, start, end, into);
    let batch = this.#gathering.get(file);
    if (batch === undefined) {
      const ranges: Range[] = [];
      batch = { ranges, done: this.#readRanges(file, ranges) };
      this.#gathering.set(file, batch);
    }
    batch.ranges.push({ start, bytes, signal });
    await batch.done;
    signal?.throwIfAborted();
    return bytes;
  }

  change(work: (changes: Changes) => Promise<void>, signal: AbortSignal): Promise<void> {
    return new LocalChanges(this.#access, signal).run(work);
  }

  async remove(path: string): Promise<void> {
    const location = await this.#access.resolvePath(path);
    if (location === (await this.#access.resolvePath(".")))
      throw invalid(`${JSON.stringify(path)} is the server's data directory. Delete the tables inside it instead.`);
    await rm(location, { recursive: true, force: true }).catch((caught) => {
      if (!isMissing(caught)) throw fileError(caught, "delete", path);
    });
  }

  async #readRanges(file: StoredFile, ranges: readonly Range[]): Promise<void> {
    const location = await this.#access.resolvePath(file.path).finally(() => this.#gathering.delete(file));
    await withDescriptor(async () => {
      const wanted = ranges.filter(({ signal }) => !signal?.aborted);
      if (wanted.length === 0) return;
      const handle = await open(location, "r");
      try {
        await Promise.all(wanted.map((range) => fill(handle, range, file.path)));
        // Afterwards, so that a change in the middle of reading shows too.
        if (versionOf(await handle.stat({ bigint: true })) !== file.version) throw fileChanged(file.path);
      } finally {
        await handle.close();
      }
    }).catch((caught) => {
      throw isMissing(caught) ? fileChanged(file.path) : fileError(caught, "read", file.path);
    });
  }

  async #stats(path: string): Promise<BigIntStats | undefined> {
    return stat(await this.#access.resolvePath(path), { bigint: true }).catch((caught) => {
      if (isMissing(caught)) return undefined;
      throw fileError(caught, "read", path);
    });
  }

  async #children(path: string): Promise<string[]> {
    return readdir(await this.#access.resolvePath(path)).catch((caught) => {
      if (isMissing(caught)) return [];
      throw fileError(caught, "list", path);
    });
  }
}
