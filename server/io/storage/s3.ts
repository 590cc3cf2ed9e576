import { GetObjectCommand, HeadObjectCommand, ListObjectsV2Command } from "@aws-sdk/client-s3";
import pLimit from "p-limit";
import { TranseptError } from "../../../errors/transept-error.js";
import { setBytes } from "../../../workers/columns/memory.js";
import type { Access } from "../access.js";
import type { Changes } from "./changes.js";
import { deleteObject, S3Changes } from "./s3-changes.js";
import { addressOf, S3Connection } from "./s3-connection.js";
import type { S3Instructions } from "./s3-instructions.js";
import {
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

function isNotFound(caught: unknown): boolean {
  return TranseptError.from(caught).code === "NOT_FOUND";
}

/** Objects in S3. A directory is whatever lies under a prefix that ends in a slash. */
export class S3Storage implements Storage {
  readonly #s3: S3Connection;

  constructor(instructions: Partial<S3Instructions>, access: Access) {
    this.#s3 = new S3Connection(instructions, access);
  }

  async stat(path: string, signal?: AbortSignal): ReturnType<Storage["stat"]> {
    const address = addressOf(path);
    if (address.Key !== "" && !address.Key.endsWith("/")) {
      try {
        const head = await this.#s3.send(
          "read",
          path,
          (client, options) => client.send(new HeadObjectCommand(address), options),
          signal,
        );
        return { kind: "file", path, size: head.ContentLength ?? 0, version: head.ETag ?? "" };
      } catch (caught) {
        if (!isNotFound(caught)) throw caught;
      }
    }
    const first = await this.#objectsUnder(path, signal, 1).next();
    return first.done && address.Key !== "" ? undefined : { kind: "directory" };
  }

  async list(directory: string, { skip, signal }: ListOptions = {}): Promise<ListedFile[]> {
    const files: ListedFile[] = [];
    for await (const file of this.#objectsUnder(directory, signal)) {
      const last = file.names.length - 1;
      // Some tools mark a directory with an empty object.
      if (file.names[last] === "") continue;
      if (!file.names.some((name, depth) => skip?.(name, depth === last ? "file" : "directory", depth)))
        files.push(file);
    }
    return files;
  }

  async read(file: StoredFile, start: number, end: number, { into, signal }: ReadOptions = {}): Promise<Uint8Array> {
    const { fragmentSize, readAheadCount } = this.#s3.settings;
    const bytes = roomFor(file, start, end, into);
    const starts = Array.from({ length: Math.ceil(bytes.length / fragmentSize) }, (_, at) => at * fragmentSize);
    const inTurn = pLimit(readAheadCount + 1);
    try {
      await inTurn.map(starts, (at) =>
        this.#readFragment(file, start + at, bytes.subarray(at, at + fragmentSize), signal),
      );
    } catch (caught) {
      inTurn.clearQueue();
      throw isNotFound(caught) ? fileChanged(file.path) : caught;
    }
    return bytes;
  }

  change(work: (changes: Changes) => Promise<void>, signal: AbortSignal): Promise<void> {
    return new S3Changes(this.#s3, signal).run(work);
  }

  async remove(path: string, signal?: AbortSignal): Promise<void> {
    const found = await this.stat(path, signal);
    const paths = found?.kind === "file" ? [path] : [];
    if (found?.kind === "directory") for await (const file of this.#objectsUnder(path, signal)) paths.push(file.path);
    await Promise.all(paths.map((each) => deleteObject(this.#s3, each, signal)));
  }

  async #readFragment(
    file: StoredFile,
    start: number,
    into: Uint8Array,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    const range = `${start}-${start + into.length - 1}`;
    const command = new GetObjectCommand({
      ...addressOf(file.path),
      Range: `bytes=${range}`,
      IfMatch: file.version || undefined,
    });
    const { Body, ETag } = await this.#s3.send(
      "read",
      file.path,
      (client, options) => client.send(command, options),
      signal,
    );
    if (ETag !== undefined && file.version !== "" && ETag !== file.version) throw fileChanged(file.path);
    const fragment = (await Body?.transformToByteArray()) ?? new Uint8Array();
    if (fragment.length !== into.length) {
      throw new TranseptError(
        "DATA_LOSS",
        `S3 sent ${fragment.length} bytes for the range ${range} of ${JSON.stringify(file.path)}. Use an endpoint that serves ranges.`,
      );
    }
    setBytes(into, fragment);
    storageTraffic.bytesRead += fragment.length;
  }

  async *#objectsUnder(
    directory: string,
    signal: AbortSignal | undefined,
    MaxKeys?: number,
  ): AsyncGenerator<ListedFile> {
    const { Bucket, Key: Prefix } = addressOf(joinPath(directory, ""));
    let ContinuationToken: string | undefined;
    do {
      const command = new ListObjectsV2Command({ Bucket, Prefix, MaxKeys, ContinuationToken });
      const page = await this.#s3.send("list", directory, (client, options) => client.send(command, options), signal);
      for (const { Key = "", Size = 0, ETag = "" } of page.Contents ?? []) {
        const names = Key.slice(Prefix.length).split("/");
        yield { kind: "file", path: joinPath(directory, ...names), size: Size, version: ETag, names };
      }
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken !== undefined);
  }
}
