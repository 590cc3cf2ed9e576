/**
 * Changes to S3. An object appears whole or not at all, and none appears until all have been written: large ones
 * wait as unfinished multipart uploads, and small ones in memory. Only a failure among the last requests, which
 * finish them, can leave some changed and others not.
 */
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  PutObjectCommand,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import pLimit from "p-limit";
import { TranseptError } from "../../../errors/transept-error.js";
import { Changes, type FileOptions, ignoreFailure, type NewFile } from "./changes.js";
import { addressOf, type S3Connection } from "./s3-connection.js";
import { storageTraffic } from "./storage.js";

const MOST_HELD_BYTES = 64 << 20;
const MOST_PARTS = 10_000;

export function deleteObject(s3: S3Connection, path: string, signal?: AbortSignal): Promise<unknown> {
  return s3.send(
    "delete",
    path,
    (client, options) => client.send(new DeleteObjectCommand(addressOf(path)), options),
    signal,
  );
}

/** One object's multipart upload, which starts with its first part. */
class Upload {
  readonly #s3: S3Connection;
  readonly #path: string;
  readonly #parts: Promise<CompletedPart>[] = [];
  #id: Promise<string | undefined> | undefined;

  constructor(s3: S3Connection, path: string) {
    this.#s3 = s3;
    this.#path = path;
  }

  get isStarted(): boolean {
    return this.#id !== undefined;
  }

  /** Returns once there is room for another part to be under way. */
  async addPart(Body: Uint8Array, signal: AbortSignal): Promise<void> {
    const [s3, path, PartNumber] = [this.#s3, this.#path, this.#parts.length + 1];
    if (PartNumber > MOST_PARTS)
      throw new TranseptError(
        "OUT_OF_RANGE",
        `${JSON.stringify(path)} needs over ${MOST_PARTS} parts. Raise the write part size.`,
      );
    // It is not cancelled, since only its answer can tell which upload to abort.
    this.#id ??= s3.send(
      "write",
      path,
      async (client) => (await client.send(new CreateMultipartUploadCommand(addressOf(path)))).UploadId,
    );
    const command = new UploadPartCommand({ ...addressOf(path), UploadId: await this.#id, PartNumber, Body });
    const part = s3
      .send("write", path, (client, options) => client.send(command, options), signal)
      .then(({ ETag }) => ({ ETag, PartNumber }));
    // It is awaited in its turn, unless an earlier part has already failed.
    part.catch(ignoreFailure);
    this.#parts.push(part);
    await this.#parts[this.#parts.length - s3.settings.numConcurrentWriteParts];
  }

  sent(): Promise<CompletedPart[]> {
    return Promise.all(this.#parts);
  }

  async complete(): Promise<void> {
    const upload = {
      ...addressOf(this.#path),
      UploadId: await this.#id,
      MultipartUpload: { Parts: await this.sent() },
    };
    await this.#s3.send("write", this.#path, (client) => client.send(new CompleteMultipartUploadCommand(upload)));
    this.#id = undefined;
  }

  async abort(): Promise<void> {
    await Promise.allSettled(this.#parts);
    const UploadId = await this.#id;
    if (UploadId === undefined) return;
    const command = new AbortMultipartUploadCommand({ ...addressOf(this.#path), UploadId });
    await this.#s3.send("write", this.#path, (client) => client.send(command));
  }
}

export class S3Changes extends Changes {
  readonly #s3: S3Connection;
  readonly #uploads: Upload[] = [];
  /** The requests that make new objects appear, and then those that should follow them. */
  readonly #first: (() => Promise<unknown>)[] = [];
  readonly #last: (() => Promise<unknown>)[] = [];
  #heldBytes = 0;

  constructor(s3: S3Connection, signal: AbortSignal) {
    super(signal);
    this.#s3 = s3;
  }

  async create(path: string, { isLast }: FileOptions = {}): Promise<NewFile> {
    const address = addressOf(path);
    this.requireFirstUse(`${address.Bucket}/${address.Key}`, path);
    const { writePartSize } = this.#s3.settings;
    const upload = new Upload(this.#s3, path);
    this.#uploads.push(upload);
    let [waiting, waitingBytes] = [[] as Uint8Array[], 0];
    const takeWaiting = (): Uint8Array => {
      const bytes = Buffer.concat(waiting);
      [waiting, waitingBytes] = [[], 0];
      storageTraffic.bytesWritten += bytes.length;
      return bytes;
    };
    const sendPart = (): Promise<void> => this.step(() => upload.addPart(takeWaiting(), this.signal));
    return {
      // Some services want every part but the last to be of one size.
      append: async (pieces) => {
        for (const piece of pieces) {
          for (let at = 0; at < piece.length; ) {
            const some = piece.subarray(at, at + writePartSize - waitingBytes);
            waiting.push(some);
            [at, waitingBytes] = [at + some.length, waitingBytes + some.length];
            if (waitingBytes === writePartSize) await sendPart();
          }
        }
      },
      close: async () => {
        const requests = isLast ? this.#last : this.#first;
        if (!upload.isStarted && this.#heldBytes + waitingBytes <= MOST_HELD_BYTES) {
          this.#heldBytes += waitingBytes;
          const command = new PutObjectCommand({ ...address, Body: takeWaiting() });
          requests.push(() => this.#s3.send("write", path, (client) => client.send(command)));
          return;
        }
        if (waitingBytes > 0) await sendPart();
        await upload.sent();
        requests.push(() => upload.complete());
      },
    };
  }

  async remove(path: string): Promise<void> {
    this.#last.push(() => deleteObject(this.#s3, path));
  }

  /** Once it has begun, only a failure stops it: to be cancelled half way would be the worst outcome. */
  protected async commit(): Promise<void> {
    this.signal.throwIfAborted();
    for (const requests of [this.#first, this.#last]) {
      let failure: unknown;
      await pLimit(this.#s3.settings.maxConcurrentRequests).map(requests, async (request) => {
        if (failure === undefined)
          await request().catch((caught) => {
            failure ??= caught;
          });
      });
      if (failure !== undefined) throw failure;
    }
  }

  protected async undo(): Promise<void> {
    await Promise.allSettled(this.#uploads.map((upload) => upload.abort()));
  }
}
