/**
 * Connections to brokers. The library's consumer is not used: it would decode every message on this thread, and connect
 * to whatever a broker advertises.
 */
import { isIP } from "node:net";
import {
  apiVersionsV3,
  type Broker,
  Connection,
  type ConnectionOptions,
  fetchV13,
  ResponseError,
} from "@platformatic/kafka";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { Access } from "../access.js";
import { brokerFailure } from "./failures.js";
import type { Properties } from "./properties.js";
import { securityOptions } from "./security.js";

const DEFAULT_PORT = 9092;
const ADDRESS = /^(?:\w+:\/\/)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

/** A broker answers in order and keeps a fetch waiting, so fetches have connections of their own. */
type Lane = "fetch" | "control";

export function addressOf({ host, port }: Broker): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

function bootstrapBrokers(properties: Properties): Broker[] {
  const listed = (properties.text("bootstrap.servers") ?? "").split(/[\s,]+/).filter(Boolean);
  const brokers = listed.map((address) => {
    const [, bracketed, host = bracketed, port = DEFAULT_PORT] = ADDRESS.exec(address) ?? [];
    return { host, port: Number(port) };
  });
  if (brokers.length > 0 && brokers.every(({ host, port }) => host !== undefined && port > 0 && port < 2 ** 16))
    return brokers;
  throw invalid("The Kafka property bootstrap.servers must list the brokers, as in host1:9092,host2:9092.");
}

async function requireModern(connection: Connection, address: string): Promise<void> {
  const { apiKeys } = await apiVersionsV3.api.async(connection, "transept", "1");
  const { key, version } = fetchV13.api;
  if (!apiKeys.some(({ apiKey, maxVersion }) => apiKey === key && maxVersion >= version))
    throw new TranseptError("UNIMPLEMENTED", `The Kafka broker ${address} is too old. Use Kafka 3.1 or later.`);
}

export class Cluster {
  readonly #access: Access;
  readonly #bootstrap: readonly Broker[];
  readonly #clientId: string;
  readonly #options: ConnectionOptions;
  readonly #connections = new Map<string, { readonly connection: Connection; readonly ready: Promise<void> }>();
  #lastToAnswer: Broker | undefined;
  #isClosed = false;

  private constructor(properties: Properties, access: Access, security: ConnectionOptions) {
    this.#access = access;
    this.#bootstrap = bootstrapBrokers(properties);
    for (const { host, port } of this.#bootstrap) access.requireHost(host, port);
    this.#clientId = properties.text("client.id") ?? "transept";
    this.#options = {
      ...security,
      connectTimeout: properties.number("socket.connection.setup.timeout.ms", 5000),
      requestTimeout: properties.number("request.timeout.ms", 30_000),
    };
  }

  /** It connects only when it is first asked something. */
  static async from(properties: Properties, access: Access): Promise<Cluster> {
    return new Cluster(properties, access, await securityOptions(properties, access));
  }

  /** Every connection to a broker is made here, and so is held to the allowed hosts. */
  async ask<Answer>(broker: Broker, send: (connection: Connection) => Promise<Answer>, lane: Lane = "control") {
    this.#access.requireHost(broker.host, broker.port);
    if (this.#isClosed) throw new TranseptError("CANCELLED", "The table is no longer in use.");
    const key = `${lane} ${addressOf(broker)}`;
    if (this.#connections.get(key)?.connection.socket.destroyed) this.#drop(key);
    const opened = this.#connections.get(key) ?? this.#open(broker);
    this.#connections.set(key, opened);
    try {
      await opened.ready;
      return await send(opened.connection);
    } catch (caught) {
      // A refusal leaves the connection sound, and other requests may be waiting on it.
      if (!(caught instanceof ResponseError) && this.#connections.get(key) === opened) this.#drop(key);
      throw brokerFailure(caught, addressOf(broker));
    }
  }

  /** Asks whichever answers first, of the bootstrap servers and these others. */
  async askAny<Answer>(others: readonly Broker[], send: (connection: Connection) => Promise<Answer>): Promise<Answer> {
    const candidates = this.#lastToAnswer === undefined ? [...this.#bootstrap, ...others] : [this.#lastToAnswer];
    this.#lastToAnswer = undefined;
    const attempts = candidates.map(async (broker) => ({ broker, answer: await this.ask(broker, send) }));
    const { broker, answer } = await Promise.any(attempts).catch(({ errors }: AggregateError) => {
      throw errors[0];
    });
    this.#lastToAnswer = broker;
    return answer;
  }

  close(): void {
    this.#isClosed = true;
    for (const key of this.#connections.keys()) this.#drop(key);
  }

  #open(broker: Broker) {
    const tlsServerName = this.#options.tls !== undefined && isIP(broker.host) === 0;
    const connection = new Connection(this.#clientId, { ...this.#options, tlsServerName });
    // Whoever waits on the connection hears of its errors too.
    connection.on("error", () => undefined);
    let timer: NodeJS.Timeout | undefined;
    const ready = new Promise<void>((resolve, reject) => {
      // Something that is not a broker may accept the connection, and then say nothing.
      timer = setTimeout(() => reject(new Error("it did not answer in time")), this.#options.connectTimeout);
      Promise.resolve(connection.connect(broker.host, broker.port))
        .then(() => requireModern(connection, addressOf(broker)))
        .then(resolve, reject);
    });
    return { connection, ready: ready.finally(() => clearTimeout(timer)) };
  }

  #drop(key: string): void {
    const connection = this.#connections.get(key)?.connection;
    this.#connections.delete(key);
    connection?.close(() => undefined);
    connection?.socket.destroy();
  }
}
