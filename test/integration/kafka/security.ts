import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { kafka } from "transept";
import { afterAll, describe, expect, test } from "vitest";
import { startServer } from "../../support/servers.js";
import { startRegistry } from "./registry.js";
import { startRelay } from "./relay.js";
import { broker, config, db, newTopic, pem, ports, SECRET, scratch, TEXT, valuesOf, withValues } from "./world.js";

const file = (name) => join(scratch.path, name);
const at = (port, protocol) => ({ "bootstrap.servers": `127.0.0.1:${port}`, "security.protocol": protocol });
const TLS = { ...at(ports.tls, "SSL"), "ssl.ca.location": file("cert.pem") };
const PLAIN = { ...at(ports.sasl, "SASL_PLAINTEXT"), "sasl.username": "reader", "sasl.password": SECRET };
const SCRAM = {
  ...at(ports.saslTls, "sasl_ssl"),
  "ssl.truststore.location": file("cert.pem"),
  "sasl.mechanism": "SCRAM-SHA-512",
  "sasl.jaas.config": `org.apache.kafka.common.security.scram.ScramLoginModule required username="reader" password="${SECRET}";`,
};

const topic = await newTopic(withValues(["a"]));
mkdirSync(file("data"));
writeFileSync(file("data/trusted.pem"), pem.cert);
const allowed = [broker.address, ...[ports.sasl, ports.saslTls, ports.detour].map((port) => `127.0.0.1:${port}`)];
const server = await startServer([
  "--data-dir",
  file("data"),
  "--log-level",
  "debug",
  ...allowed.flatMap((host) => ["--allow-host", host]),
]);
const remote = await server.connect();
afterAll(() => remote.close().finally(server.stop));

describe("security", () => {
  test.each([
    ["PEM files", { ...TLS, "ssl.certificate.location": file("cert.pem"), "ssl.key.location": file("key.pem") }],
    [
      "PEM text",
      {
        ...at(ports.tls, "SSL"),
        "ssl.ca.pem": pem.cert,
        "ssl.keystore.certificate.chain": pem.cert,
        "ssl.keystore.key": pem.key,
      },
    ],
    ["a PEM key store", { ...TLS, "ssl.keystore.type": "PEM", "ssl.keystore.location": file("both.pem") }],
    ["a PKCS12 key store", { ...TLS, "ssl.keystore.location": file("store.p12"), "ssl.keystore.password": SECRET }],
    ["SASL PLAIN", PLAIN],
    ["SCRAM over TLS", SCRAM],
    [
      "a host that the certificate does not name, if asked to",
      { ...SCRAM, "bootstrap.servers": `localhost:${ports.saslTls}`, "ssl.endpoint.identification.algorithm": "" },
    ],
  ])("it connects with %s", async (_, properties) => {
    const table = db.consumeKafka(properties, topic, TEXT);
    expect(await valuesOf(table, 1)).toEqual(["a"]);
    await table.close();
  });

  test.each([
    [{ ...PLAIN, "sasl.password": `${SECRET}!` }, "The user or the password is wrong"],
    [{ ...SCRAM, "sasl.password": `${SECRET}!` }, "The user or the password is wrong"],
    [{ ...PLAIN, "sasl.mechanism": "SCRAM-SHA-256" }, "does not offer this mechanism"],
    [{ ...PLAIN, ...config }, "does not expect SASL"],
    [{ ...PLAIN, "sasl.mechanism": SECRET }, 'sasl.mechanism must be one of "PLAIN"'],
    [{ ...PLAIN, "security.protocol": undefined }, "has no effect while security.protocol is PLAINTEXT"],
    [{ ...SCRAM, "ssl.truststore.location": undefined }, "self-signed certificate"],
    [{ ...SCRAM, "bootstrap.servers": `localhost:${ports.saslTls}` }, "is not cert"],
    [TLS, "Cannot reach the Kafka broker"],
    [at(ports.sasl, "PLAINTEXT"), "security.protocol"],
    [at(ports.tls, "PLAINTEXT"), "security.protocol"],
    [
      { ...TLS, "ssl.keystore.location": file("store.p12"), "ssl.keystore.password": `${SECRET}!` },
      "the right password",
    ],
    [{ ...TLS, "ssl.ca.location": file("store.p12") }, "holds no PEM certificate"],
    [{ ...TLS, "ssl.key.location": file("lost.pem") }, "not a file on the server"],
    [{ ...config, "sasl.pasword": SECRET }, 'no Kafka property "sasl.pasword" here. Did you mean "sasl.password"?'],
    [{ ...config, [`sasl.password=${SECRET}`]: "" }, "no Kafka property"],
    [{ ...config, "session.timeout.ms": 45_000 }, "without joining a group"],
    [{ ...config, "fetch.max.bytes": SECRET }, "must be a whole number"],
    [{ "bootstrap.servers": `reader:${SECRET}@127.0.0.1` }, "must list the brokers"],
    [{}, "must list the brokers"],
  ])("a mistake is named, and the secret is not: %#", async (properties, message) => {
    const failure = await db
      .consumeKafka(properties, topic, TEXT)
      .size()
      .catch((caught) => caught);
    expect(failure.message).toMatch(message);
    expect(failure.message).not.toContain(SECRET);
  });

  test("a secret reaches neither the log, a listing nor an explanation", async () => {
    const table = remote.consumeKafka(PLAIN, topic, TEXT);
    const explained = await table.explain();
    const published = await table.publish("secured");
    expect(await valuesOf(published, 1)).toEqual(["a"]);
    await expect(remote.consumeKafka({ ...PLAIN, "sasl.username": "other" }, topic, TEXT).size()).rejects.toMatchObject(
      { code: "UNAUTHENTICATED" },
    );
    const schema = await published.schema();
    expect(JSON.stringify([explained, await remote.list(), [...schema.metadata], server.log()])).not.toContain(SECRET);
  });

  test("a broker that is not allowed gets no connection, whether it is listed or advertised", async () => {
    const relay = await startRelay();
    const refusal = {
      code: "PERMISSION_DENIED",
      message: expect.stringContaining(`--allow-host 127.0.0.1:${ports.advertised}`),
    };
    const detour = { "bootstrap.servers": `127.0.0.1:${ports.detour}` };
    const listed = { "bootstrap.servers": `${broker.address}, 127.0.0.1:${ports.advertised}` };
    for (const properties of [listed, detour, { ...detour, "group.id": "detoured" }])
      await expect(remote.consumeKafka(properties, topic, TEXT).size()).rejects.toMatchObject(refusal);
    expect(relay.accepted).toBe(0);
  });

  test("a registry that is not allowed gets no request", async () => {
    const { url, asked } = await startRegistry({});
    const properties = { ...config, "schema.registry.url": url.replace("//", `//user:${SECRET}@`) };
    const failure = await remote
      .consumeKafka(properties, topic, { valueSpec: kafka.avroSpec("s") })
      .size()
      .catch((caught) => caught);
    expect(failure).toMatchObject({ code: "PERMISSION_DENIED", message: expect.not.stringContaining(SECRET) });
    expect(asked).toEqual([]);
  });

  test("files that properties name must be inside the data directory", async () => {
    const consume = (more) =>
      remote.consumeKafka({ ...SCRAM, "ssl.truststore.location": "trusted.pem", ...more }, topic, TEXT);
    expect(await valuesOf(consume({}), 1)).toEqual(["a"]);
    const registry = { "schema.registry.url": `https://${broker.address}` };
    for (const name of [
      "ssl.truststore",
      "ssl.keystore",
      "ssl.certificate",
      "ssl.key",
      "schema.registry.ssl.truststore",
    ])
      await expect(consume({ ...registry, [`${name}.location`]: "../both.pem" }).size()).rejects.toThrow(
        "leads out of the server's data directory",
      );
  });
});
