/** A Confluent-compatible schema registry. */
import { get as getPlain, type IncomingMessage } from "node:http";
import { get as getSecure, type RequestOptions } from "node:https";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { Access } from "../access.js";
import type { Properties } from "./properties.js";
import { trustedAt } from "./security.js";

const TIMEOUT_MILLIS = 5000;
const MOST_ANSWER_BYTES = 8 << 20;
const MOST_REFERENCES = 200;

interface Entry {
  readonly schema: string;
  readonly schemaType?: string;
  readonly references?: readonly { readonly subject: string; readonly version: number }[];
}

function versionPath(subject: string, version: string | number): string {
  return `subjects/${encodeURIComponent(subject)}/versions/${encodeURIComponent(version)}`;
}

function allowedUrl(text: string, access: Access): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:")
    throw invalid("The Kafka property schema.registry.url must be an http:// or https:// address, or several.");
  access.requireHost(url.hostname.replace(/^\[|\]$/g, ""), Number(url.port || (url.protocol === "https:" ? 443 : 80)));
  return url;
}

async function bodyOf(response: IncomingMessage): Promise<string> {
  const pieces: Buffer[] = [];
  let bytes = 0;
  for await (const piece of response as AsyncIterable<Buffer>) {
    pieces.push(piece);
    bytes += piece.length;
    if (bytes > MOST_ANSWER_BYTES) throw new Error("its answer is too long");
  }
  return Buffer.concat(pieces).toString();
}

function entryIn(body: string): Entry | undefined {
  try {
    const entry = JSON.parse(body);
    return typeof entry.schema === "string" && Array.isArray(entry.references ?? []) ? entry : undefined;
  } catch {
    return undefined;
  }
}

export class SchemaRegistry {
  readonly #urls: readonly URL[];
  readonly #options: RequestOptions;

  private constructor(urls: readonly URL[], options: RequestOptions) {
    this.#urls = urls;
    this.#options = options;
  }

  /** The one that the properties name, if any. */
  static async from(properties: Properties, access: Access): Promise<SchemaRegistry | undefined> {
    const listed = properties.text("schema.registry.url")?.split(",");
    if (listed === undefined) return undefined;
    const urls = listed.map((text) => allowedUrl(text.trim(), access));
    const takesUserInfo = properties.choice("basic.auth.credentials.source", ["USER_INFO", "URL"]) === "USER_INFO";
    const [auth, token] = [properties.text("basic.auth.user.info"), properties.text("bearer.auth.token")];
    if (token !== undefined && !/^[!-~]+$/.test(token))
      throw invalid("The Kafka property bearer.auth.token has a character that no token has. Check it.");
    return new SchemaRegistry(urls, {
      ...(takesUserInfo && auth !== undefined && { auth }),
      headers: token === undefined ? {} : { authorization: `Bearer ${token}` },
      ca: await trustedAt("schema.registry.ssl.truststore.location", properties, access),
    });
  }

  /** A schema's text, after those of the schemas that it refers to. Undefined if no Avro schema has the id. */
  byId(id: number, signal: AbortSignal): Promise<string[] | undefined> {
    return this.#withReferences(`schemas/ids/${id}`, new Set(), signal);
  }

  async bySubject(subject: string, version: string, signal: AbortSignal): Promise<string[]> {
    const texts = await this.#withReferences(versionPath(subject, version), new Set(), signal);
    if (texts !== undefined) return texts;
    throw new TranseptError(
      "NOT_FOUND",
      `The schema registry has no Avro schema for the subject ${JSON.stringify(subject)} at version ${version}. Check both.`,
    );
  }

  async #withReferences(path: string, seen: Set<string>, signal: AbortSignal): Promise<string[] | undefined> {
    if (seen.has(path)) return [];
    if (seen.add(path).size > MOST_REFERENCES) throw invalid(`A schema refers to more than ${MOST_REFERENCES} others.`);
    const entry = await this.#askAny(path, signal);
    if (entry === undefined || (entry.schemaType ?? "AVRO") !== "AVRO") return undefined;
    const texts: string[] = [];
    for (const { subject, version } of entry.references ?? [])
      texts.push(...((await this.#withReferences(versionPath(subject, version), seen, signal)) ?? []));
    return [...texts, entry.schema];
  }

  async #askAny(path: string, signal: AbortSignal): Promise<Entry | undefined> {
    for (let at = 0; ; at++) {
      try {
        return await this.#ask(this.#urls[at], path, signal);
      } catch (caught) {
        if (at === this.#urls.length - 1) throw caught;
      }
    }
  }

  /** Redirects are not followed, since they could lead to a host that is not allowed. */
  async #ask(base: URL, path: string, signal: AbortSignal): Promise<Entry | undefined> {
    const url = new URL(base);
    url.pathname = `${base.pathname.replace(/\/$/, "")}/${path}`;
    const registry = `The schema registry at ${url.origin}`;
    let status: number;
    let body: string;
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        const options = { ...this.#options, signal, agent: false, timeout: TIMEOUT_MILLIS };
        const request = (url.protocol === "https:" ? getSecure : getPlain)(url, options, resolve).on("error", reject);
        request.on("timeout", () => request.destroy(new Error("it did not answer in time")));
      });
      [status, body] = [response.statusCode ?? 0, await bodyOf(response)];
    } catch (caught) {
      signal.throwIfAborted();
      const why = TranseptError.from(caught).message;
      throw new TranseptError("UNAVAILABLE", `${registry} cannot be reached (${why}). Check schema.registry.url.`);
    }
    if (status === 404) return undefined;
    if (status === 401 || status === 403)
      throw new TranseptError(
        "PERMISSION_DENIED",
        `${registry} refused the request. Check basic.auth.user.info or bearer.auth.token.`,
      );
    const entry = status === 200 ? entryIn(body) : undefined;
    if (entry !== undefined) return entry;
    throw new TranseptError(
      status >= 500 || status === 429 ? "UNAVAILABLE" : "FAILED_PRECONDITION",
      `${registry} answered with status ${status} and no schema. Check schema.registry.url.`,
    );
  }
}
