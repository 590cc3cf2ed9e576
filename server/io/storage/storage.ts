/**
 * Files, wherever they are. A path is as a client names it: absolute, relative to the data directory, or
 * `s3://bucket/key`. Every method checks it against `Access`.
 */
import { posix } from "node:path";
import { TranseptError } from "../../../errors/transept-error.js";
import { allocate } from "../../../workers/columns/memory.js";
import type { Changes } from "./changes.js";

export interface StoredFile {
  readonly kind: "file";
  readonly path: string;
  readonly size: number;
  /** Changes whenever the file does. */
  readonly version: string;
}

export interface ListedFile extends StoredFile {
  /** The names from the listed directory down to the file, its own last. */
  readonly names: readonly string[];
}

export interface ListOptions {
  /** Leaves out a file, or a directory with all that it holds. `depth` is 0 directly inside the listed directory. */
  readonly skip?: (name: string, kind: "file" | "directory", depth: number) => boolean;
  readonly signal?: AbortSignal;
}

export interface ReadOptions {
  /** Memory to reuse, of at least the range's length. The result is then a view of its start. */
  readonly into?: Uint8Array;
  readonly signal?: AbortSignal;
}

export interface Storage {
  /** What is at the path, if anything. */
  stat(path: string, signal?: AbortSignal): Promise<StoredFile | { readonly kind: "directory" } | undefined>;
  /** Every file under a directory, at any depth and in no order. A directory that is not there holds none. */
  list(directory: string, options?: ListOptions): Promise<ListedFile[]>;
  /** The bytes from `start` up to `end`, in shared memory. It fails if the file is no longer that version. */
  read(file: StoredFile, start: number, end: number, options?: ReadOptions): Promise<Uint8Array>;
  /** Runs `work`, and then makes all its changes. If it fails or is cancelled, none is made. */
  change(work: (changes: Changes) => Promise<void>, signal: AbortSignal): Promise<void>;
  /** Deletes a file, or a directory with all that it holds. A path that is not there is no error. */
  remove(path: string, signal?: AbortSignal): Promise<void>;
}

/** What this process has moved to and from storage. */
export const storageTraffic = { bytesRead: 0, bytesWritten: 0 };

/** Where a read puts its bytes. A range stops at the end of the file. */
export function roomFor(file: StoredFile, start: number, end: number, into: Uint8Array | undefined): Uint8Array {
  const length = Math.max(0, Math.min(end, file.size) - start);
  return into?.subarray(0, length) ?? allocate<Uint8Array>(Uint8Array, length);
}

export function isUrl(path: string): boolean {
  return /^[a-z][a-z0-9+.-]*:\/\//i.test(path);
}

/** One spelling of a path: no slash at its end, and in a local one no needless dots or slashes. */
export function normalPath(path: string): string {
  return (isUrl(path) || path === "" ? path : posix.normalize(path)).replace(/(?<=[^/])\/+$/, "");
}

/** Unlike `path.join`, it leaves the `//` of a URL alone. */
export function joinPath(directory: string, ...names: readonly string[]): string {
  return [directory.replace(/\/+$/, ""), ...names].join("/");
}

/** The directory that holds a path, and the path's last name. */
export function splitPath(path: string): { directory: string; name: string } {
  const trimmed = path.replace(/(?<=.)\/+$/, "");
  const slash = trimmed.lastIndexOf("/");
  return { directory: slash < 0 ? "." : trimmed.slice(0, slash) || "/", name: trimmed.slice(slash + 1) };
}

export function fileChanged(path: string): TranseptError {
  return new TranseptError(
    "FAILED_PRECONDITION",
    `${JSON.stringify(path)} has changed or gone since it was opened. Read it again.`,
  );
}
