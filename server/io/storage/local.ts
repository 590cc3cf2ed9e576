import type { BigIntStats } from "node:fs";
import { open, readdir, rm, stat } from "node:fs/promises";
import pLimit from "p-limit";
import type { Access } from "../access.js";
import { fileError, isMissing } from "./file-errors.js";
import { LocalChanges } from "./local-changes.js";
import {
  type Changes,
  fileChanged,
  joinPath,
  type ListedFile,
  type ListOptions,
  type ReadOptions,
  roomFor,
  type Storage,
  type StoredFile,
  storageTraffic,
} from "./storage.js";

/** However many files are being read, the process keeps few of them open. */
const withDescriptor = pLimit(32);
/** One system call reads less than 2 GiB. */
const MOST_BYTES_PER_READ = 2 ** 30;

function versionOf({ ino, size, mtimeNs }: BigIntStats): string {
  return `${ino}-${size}-${mtimeNs}`;
}

function storedFile(path: string, stats: BigIntStats): StoredFile {
  return { kind: "file", path, size: Number(stats.size), version: versionOf(stats) };
}

/** The server's own file system. */
export class LocalStorage implements Storage {
  readonly #access: Access;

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

  async read(file: StoredFile, start: number, end: number, { into, signal }: ReadOptions = {}): Promise<Uint8Array> {
    const location = await this.#access.resolvePath(file.path);
    return withDescriptor(async () => {
      signal?.throwIfAborted();
      const handle = await open(location, "r");
      try {
        if (versionOf(await handle.stat({ bigint: true })) !== file.version) throw fileChanged(file.path);
        const bytes = roomFor(file, start, end, into);
        for (let filled = 0; filled < bytes.length; ) {
          const length = Math.min(bytes.length - filled, MOST_BYTES_PER_READ);
          const { bytesRead } = await handle.read(bytes, filled, length, start + filled);
          if (bytesRead === 0) throw fileChanged(file.path);
          filled += bytesRead;
        }
        storageTraffic.bytesRead += bytes.length;
        return bytes;
      } finally {
        await handle.close();
      }
    }).catch((caught) => {
      throw isMissing(caught) ? fileChanged(file.path) : fileError(caught, "read", file.path);
    });
  }

  async change(work: (changes: Changes) => Promise<void>, signal: AbortSignal): Promise<void> {
    const changes = new LocalChanges(this.#access, signal);
    try {
      await work(changes);
      await changes.commit();
    } catch (caught) {
      await changes.undo();
      throw caught;
    }
  }

  async remove(path: string): Promise<void> {
    await rm(await this.#access.resolvePath(path), { recursive: true, force: true }).catch((caught) => {
      if (!isMissing(caught)) throw fileError(caught, "delete", path);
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
