/** The one broker and the one embedded server that all the Kafka tests share. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Producer } from "@platformatic/kafka";
import { kafka } from "transept";
import { afterAll, expect } from "vitest";
import { freePorts, startBroker } from "../../support/kafka.js";
import { scratchDirectory } from "../../support/scratch.js";
import { embeddedDatabase } from "../../support/servers.js";

export const SECRET = "hunter2-of-the-tests";
export const scratch = scratchDirectory();
const inScratch = (name) => join(scratch.path, name);

/** One self-signed certificate serves the broker, its clients and the registry. */
function makeCertificate() {
  const openssl = (command) => execFileSync("openssl", command.split(" "), { cwd: scratch.path, stdio: "pipe" });
  const subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  openssl(`req -x509 -newkey rsa:2048 -nodes -days 2 ${subject} -keyout key.pem -out cert.pem`);
  openssl(`pkcs12 -export -inkey key.pem -in cert.pem -out store.p12 -passout pass:${SECRET}`);
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => readFileSync(inScratch(name), "utf8"));
  scratch.file(key + cert, "both.pem");
  return { key, cert };
}

export const pem = makeCertificate();
const [tls, sasl, saslTls, detour, advertised] = await freePorts(5);
export const ports = { tls, sasl, saslTls, detour, advertised };

const plain = `org.apache.kafka.common.security.plain.PlainLoginModule required user_reader="${SECRET}";`;
const scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;";
export const broker = await startBroker({
  listeners: {
    TLS: { protocol: "SSL", port: tls },
    SASL: { protocol: "SASL_PLAINTEXT", port: sasl },
    BOTH: { protocol: "SASL_SSL", port: saslTls },
    DETOUR: { protocol: "PLAINTEXT", port: detour, advertisedPort: advertised },
  },
  settings: {
    "ssl.keystore.type": "PEM",
    "ssl.keystore.location": inScratch("both.pem"),
    "ssl.truststore.type": "PEM",
    "ssl.truststore.location": inScratch("cert.pem"),
    "listener.name.tls.ssl.client.auth": "required",
    "listener.name.sasl.sasl.enabled.mechanisms": "PLAIN",
    "listener.name.sasl.plain.sasl.jaas.config": plain,
    "listener.name.both.sasl.enabled.mechanisms": "SCRAM-SHA-512",
    "listener.name.both.scram-sha-512.sasl.jaas.config": scram,
  },
  formatFlags: ["--add-scram", `SCRAM-SHA-512=[name=reader,password=${SECRET}]`],
});
export const db = await embeddedDatabase();
export const config = { "bootstrap.servers": broker.address };

const producer = new Producer(broker.client);
afterAll(() => producer.close(true).finally(broker.stop));

let topics = 0;

const bytesOf = (payload) =>
  payload === undefined || Buffer.isBuffer(payload)
    ? payload
    : Buffer.from(typeof payload === "string" ? payload : JSON.stringify(payload));

/** Each message is `{ key, value, partition, timestamp }`, and a key or value is bytes, text or an object for JSON. */
export function send(topic, messages, options = {}, sender = producer) {
  const encoded = messages.map(({ key, value, partition = 0, ...rest }) => ({
    topic,
    partition,
    key: bytesOf(key),
    value: bytesOf(value),
    ...rest,
  }));
  return sender.send({ messages: encoded, acks: -1, ...options });
}

export const withValues = (values) => values.map((value) => ({ value }));

export async function newTopic(messages = [], { partitions = 1, settings = {} } = {}) {
  const topic = `topic-${topics++}`;
  await broker.createTopic(topic, partitions, settings);
  if (messages.length > 0) await send(topic, messages);
  return topic;
}

export const REPLAY = { offsets: kafka.ALL_PARTITIONS_SEEK_TO_BEGINNING, tableType: kafka.TableType.append() };
export const TEXT = { ...REPLAY, valueSpec: kafka.simpleSpec("V", "string") };
export const BARE = Object.fromEntries(
  ["partition", "offset", "timestamp"].map((part) => [`transept.${part}.column.name`, ""]),
);

export const eventually = (read) => expect.poll(read, { timeout: 40_000, interval: 20 });

/** The table's rows, once it has this many. */
export async function rowsOf(table, count) {
  for await (const _ of table.subscribe({ signal: AbortSignal.timeout(40_000) }))
    if ((await table.size()) >= count) break;
  return table.toObjects();
}

export const valuesOf = async (table, count, column = "V") => (await rowsOf(table, count)).map((row) => row[column]);

/** The error with which the table fails, at once or later. */
export function failureOf(table) {
  return rowsOf(table, Infinity).catch((failure) => failure);
}

/** The rows that these messages give, without the envelope, and the dead letters' errors by offset. */
export async function decoded(messages, specs, properties = {}) {
  const topic = await newTopic(messages);
  const table = db.consumeKafka({ ...config, ...BARE, ...properties }, topic, {
    ...REPLAY,
    ...specs,
    onError: "dead_letter",
  });
  await eventually(async () => (await table.size()) + (await table.deadLetters.size())).toBe(messages.length);
  const letters = await table.deadLetters.toObjects();
  const errors = Object.fromEntries(letters.map((letter) => [letter.KafkaOffset, letter.Error]));
  const [rows, arrow] = [await table.toObjects(), await table.toArrow()];
  await table.close();
  return { rows, errors, arrow };
}
