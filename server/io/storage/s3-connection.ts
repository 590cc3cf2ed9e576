import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { Readable } from "node:stream";
import { S3Client, type S3ClientConfig } from "@aws-sdk/client-s3";
import pLimit, { type LimitFunction } from "p-limit";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { Access } from "../access.js";
import { endpointConfig } from "./s3-endpoint.js";
import type { S3Instructions } from "./s3-instructions.js";
import { fileChanged } from "./storage.js";

const MIB = 1 << 20;
const MOST_TIMER_MILLIS = 2 ** 31 - 1;

/** Each setting's name in messages, its default, and its least and greatest value. */
const SETTINGS = {
  maxConcurrentRequests: ["most concurrent requests", 32, 1, 1024],
  fragmentSize: ["fragment size", 8 * MIB, 8 << 10, 256 * MIB],
  readAheadCount: ["read-ahead count", 4, 0, 1024],
  connectionTimeoutMillis: ["connection timeout", 5000, 1, MOST_TIMER_MILLIS],
  readTimeoutMillis: ["read timeout", 30_000, 1, MOST_TIMER_MILLIS],
  writeTimeoutMillis: ["write timeout", 60_000, 1, MOST_TIMER_MILLIS],
  writePartSize: ["write part size", 8 * MIB, 5 * MIB, 1024 * MIB],
  numConcurrentWriteParts: ["number of concurrent write parts", 4, 1, 1024],
} as const;

type Settings = Readonly<Record<keyof typeof SETTINGS, number>>;

const ATTEMPTS = 4;
/** No listing or error is as long as this. */
const MOST_OTHER_BODY_BYTES = 16 * MIB;

/** Shared, so that a storage needs no closing. An idle socket closes after the timeout. */
const AGENT_OPTIONS = { keepAlive: true, maxSockets: 1024, maxFreeSockets: 32, timeout: 5000 };
const AGENTS = { httpAgent: new HttpAgent(AGENT_OPTIONS), httpsAgent: new HttpsAgent(AGENT_OPTIONS) };

export interface ObjectAddress {
  readonly Bucket: string;
  readonly Key: string;
}

export function addressOf(path: string): ObjectAddress {
  const [, Bucket, Key = ""] = /^s3:\/\/([a-z0-9][\w.-]*)(?:\/(.*))?$/is.exec(path) ?? [];
  if (Bucket === undefined) throw invalid("The address does not name a bucket. Write it as s3://BUCKET/KEY.");
  if (Key.split("/").some((name) => name === "." || name === ".."))
    throw invalid(`${JSON.stringify(path)} has "." or ".." in its key. Write the key in full.`);
  return { Bucket, Key };
}

function settingsOf(instructions: Partial<S3Instructions>): Settings {
  const entries = Object.entries(SETTINGS).map(([key, [name, usual, least, most]]) => {
    const value = instructions[key as keyof Settings] ?? usual;
    if (value < least || value > most) throw invalid(`The S3 ${name} is ${value}. Keep it from ${least} to ${most}.`);
    return [key, value];
  });
  return Object.fromEntries(entries);
}

function createClient(config: S3ClientConfig, settings: Settings, socketTimeout: number): S3Client {
  // Its notice about future versions of Node would be the one line of the log that is not JSON.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const client = new S3Client({
    ...config,
    maxAttempts: ATTEMPTS,
    // Many services other than AWS's refuse the newer checksums.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    requestHandler: { ...AGENTS, connectionTimeout: settings.connectionTimeoutMillis, socketTimeout },
  });
  // The body is read inside the SDK's loop of attempts, so that one which breaks off is asked for again.
  client.middlewareStack.add(
    (next) => async (request) => {
      const result = await next(request);
      const response = result.response as { body: AsyncIterable<Uint8Array> };
      const pieces: Uint8Array[] = [];
      let room = settings.fragmentSize + MOST_OTHER_BODY_BYTES;
      for await (const piece of response.body) {
        pieces.push(piece);
        room -= piece.length;
        if (room < 0) throw new TranseptError("DATA_LOSS", "The S3 endpoint sent far more than was asked for.");
      }
      response.body = Readable.from(pieces, { objectMode: false });
      return result;
    },
    { step: "deserialize", priority: "low" },
  );
  return client;
}

/** Only a failure's name and status are passed on: its text, and its cause, may repeat the request's credentials. */
function failureOf(caught: unknown, verb: string, path: string, endpoint: string): TranseptError {
  if (caught instanceof TranseptError) return caught;
  const { name, code, $metadata } = caught as NodeJS.ErrnoException & { $metadata?: { httpStatusCode?: number } };
  const status = $metadata?.httpStatusCode;
  const label = [code, name].find((text) => /^(E[A-Z_]+|([A-Z][a-z]+)+)$/.test(text ?? "") && text !== "Error");
  const detail = [label, status && `HTTP ${status}`].filter(Boolean).join(", ") || "no reason given";
  const failure = (kind: TranseptError["code"], reason: string): TranseptError =>
    new TranseptError(kind, `Cannot ${verb} ${JSON.stringify(path)} (${detail}): ${reason}.`);
  if (name === "CredentialsProviderError")
    return failure("UNAUTHENTICATED", "the server has no credentials. Give some, or ask for anonymous access");
  if (status === 412) return fileChanged(path);
  if (status === 404) return failure("NOT_FOUND", "it is not there. Check the bucket and the key");
  if (status === 401 || status === 403) return failure("PERMISSION_DENIED", "S3 refused. Check the credentials");
  if (status !== undefined && status >= 300 && status < 500 && status !== 429)
    return failure("FAILED_PRECONDITION", "S3 did not accept the request. Check the region and the endpoint");
  if (name === "TimeoutError" && code === undefined)
    return failure("DEADLINE_EXCEEDED", `${endpoint} did not answer in time. Try again, or raise the timeouts`);
  return failure("UNAVAILABLE", `${endpoint} is failing or out of reach. Check the endpoint, or try again`);
}

type Request<Output> = (client: S3Client, options: { abortSignal?: AbortSignal }) => Promise<Output>;

/** One S3 service, as one user. Nothing connects until the first request. */
export class S3Connection {
  readonly settings: Settings;
  readonly #endpoint: string;
  readonly #reader: S3Client;
  readonly #writer: S3Client;
  readonly #inTurn: LimitFunction;

  constructor(instructions: Partial<S3Instructions>, access: Access) {
    const config = endpointConfig(instructions, access);
    this.settings = settingsOf(instructions);
    this.#endpoint = config.endpoint;
    this.#reader = createClient(config, this.settings, this.settings.readTimeoutMillis);
    this.#writer = createClient(config, this.settings, this.settings.writeTimeoutMillis);
    this.#inTurn = pLimit(this.settings.maxConcurrentRequests);
  }

  send<Output>(
    verb: "read" | "list" | "write" | "delete",
    path: string,
    request: Request<Output>,
    signal?: AbortSignal,
  ): Promise<Output> {
    return this.#inTurn(async () => {
      signal?.throwIfAborted();
      try {
        // A signal of its own, since Node warns of a leak when one has many listeners.
        const abortSignal = signal && AbortSignal.any([signal]);
        return await request(verb === "read" || verb === "list" ? this.#reader : this.#writer, { abortSignal });
      } catch (caught) {
        signal?.throwIfAborted();
        throw failureOf(caught, verb, path, this.#endpoint);
      }
    });
  }
}
