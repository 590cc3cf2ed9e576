import avro from "avsc";
import { kafka } from "transept";
import { describe, expect, test } from "vitest";
import { startRegistry } from "./registry.js";
import {
  config,
  db,
  decoded,
  eventually,
  newTopic,
  pem,
  REPLAY,
  SECRET,
  scratch,
  valuesOf,
  withValues,
} from "./world.js";

const exactLong = avro.types.LongType.__with({
  fromBuffer: (bytes) => bytes.readBigInt64LE(),
  toBuffer: (value) => Buffer.from(BigInt64Array.of(value).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value) => typeof value === "bigint",
  compare: (a, b) => Number(a - b),
});

const encode = (schema, value) => avro.Type.forSchema(schema, { registry: { long: exactLong } }).toBuffer(value);
const framed = (id, schema, value) => Buffer.concat([Buffer.of(0, 0, 0, 0, id), encode(schema, value)]);
const record = (name, fields) => ({
  type: "record",
  name,
  fields: Object.entries(fields).map(([field, type]) =>
    type.field ? { name: field, ...type.field } : { name: field, type },
  ),
});

describe("Avro", () => {
  test("every type that a column can hold is read, and a long stays exact", async () => {
    const schema = record("All", {
      flag: "boolean",
      small: "int",
      big: "long",
      ratio: "float",
      price: ["null", "double"],
      name: "string",
      raw: "bytes",
      side: { type: "enum", name: "Side", symbols: ["BUY", "SELL"] },
      address: ["null", record("Address", { city: "string", zip: "int" })],
      tags: { type: "array", items: ["null", "string"] },
      legs: { type: "array", items: record("Leg", { qty: "long" }) },
      extra: { type: "map", values: "int" },
    });
    const value = {
      flag: true,
      small: -7,
      big: -(2n ** 63n),
      ratio: 0.5,
      price: 1.25,
      name: "é",
      raw: Buffer.of(0, 255),
      side: "SELL",
      address: { city: "Oslo", zip: 150 },
      tags: ["a", null],
      legs: [{ qty: 2n ** 53n + 1n }, { qty: -3n }],
      extra: { k: 1 },
    };
    const messages = [value, { ...value, big: 2n ** 48n, price: null, address: null, tags: [] }].map((each) =>
      encode(schema, each),
    );
    const { rows } = await decoded(withValues(messages), { valueSpec: kafka.avroSpec(schema) });
    const { address: _, ...flat } = value;
    const first = {
      ...flat,
      raw: Uint8Array.of(0, 255),
      address__city: "Oslo",
      address__zip: 150,
      extra: [{ key: "k", value: 1 }],
    };
    expect(rows).toEqual([
      first,
      { ...first, big: 2n ** 48n, price: null, address__city: null, address__zip: null, tags: [] },
    ]);
  });

  test("logical types keep their meaning", async () => {
    const logical = (type, logicalType, more) => ({ type, logicalType, ...more });
    const schema = record("Times", {
      day: logical("int", "date"),
      at: ["null", logical("long", "timestamp-micros")],
      clock: logical("int", "time-millis"),
      amount: logical("bytes", "decimal", { precision: 9, scale: 2 }),
      id: logical("string", "uuid"),
    });
    const bytes = avro.Type.forSchema(schema).toBuffer({
      day: 1,
      at: 1_000_001,
      clock: 1500,
      amount: Buffer.of(0xff, 0x38),
      id: "u",
    });
    const table = db.consumeKafka(config, await newTopic(withValues([bytes])), {
      ...REPLAY,
      valueSpec: kafka.avroSpec(schema),
    });
    await valuesOf(table, 1);
    const csv = await new Response(table.view(["day", "at", "clock", "amount", "id"]).fetchFile("CSV")).text();
    expect(csv.split(/\r?\n/)[1]).toBe("1970-01-02,1970-01-01T00:00:01.000001Z,00:00:01.500,-2.00,u");
  });

  const node = record("Node", {
    id: "int",
    either: ["int", "string"],
    next: ["null", "Node"],
    inner: record("Inner", { x: "int" }),
  });
  test("a mapping renames fields, and can leave out those that no column could hold", async () => {
    const leaf = { id: 2, either: 1, next: null, inner: { x: 0 } };
    const { rows } = await decoded(
      [{ key: encode("string", "k"), value: encode(node, { id: 1, either: "s", next: leaf, inner: { x: 5 } }) }],
      {
        keySpec: kafka.avroSpec('"string"'),
        valueSpec: kafka.avroSpec(node, { mapping: { id: "Id", "inner.x": "X" }, mappedOnly: true }),
      },
    );
    expect(rows).toEqual([{ KafkaKey: "k", Id: 1, X: 5 }]);
  });

  test.each([
    [kafka.avroSpec(node), '"either" is a union of several types'],
    [kafka.avroSpec(node, { mapping: { next: "N", id: "I" }, mappedOnly: true }), "contains itself"],
    [kafka.avroSpec(node, { mapping: { idd: "I" }, mappedOnly: true }), 'Did you mean "id"'],
    [kafka.avroSpec({ type: "record" }), "Avro schema is not valid"],
    [kafka.avroSpec("orders-value"), "set schema.registry.url"],
  ])("a spec that cannot work is refused: %#", async (valueSpec, message) => {
    await expect(db.consumeKafka(config, "unasked", { valueSpec }).size()).rejects.toThrow(message);
  });

  test("bytes that do not fit the schema are malformed, whatever lengths they claim", async () => {
    const schema = record("R", { n: "int", items: { type: "array", items: "null" } });
    const messages = ["0200", "02", "020000", "02feffffff0f", "ffffffffffffffffffffff", "000000000102"].map((hex) =>
      Buffer.from(hex, "hex"),
    );
    const { rows, errors } = await decoded(withValues(messages), { valueSpec: kafka.avroSpec(schema) });
    expect(rows).toEqual([{ n: 1, items: [] }]);
    const reasons = [
      /"items".*cut short/,
      /1 bytes are left/,
      /more items than it has/,
      /"n".*too long/,
      /set schema.registry.url/,
    ];
    expect(Object.values(errors)).toEqual(reasons.map((reason) => expect.stringMatching(reason)));
  });

  const money = record("Money", { cents: "int" });
  const older = record("Order", { dropped: { type: "array", items: "string" }, quantity: "int", cost: money });
  const fields = {
    qty: { field: { type: "long", aliases: ["quantity"] } },
    venue: { field: { type: "string", default: "none" } },
  };
  const newer = record("Order", { ...fields, cost: money });
  const alien = record("Order", { qty: "string" });
  const entries = {
    "/schemas/ids/1": { schema: older },
    "/schemas/ids/2": { schema: newer },
    "/schemas/ids/3": { schema: alien },
    "/subjects/a%2Fb/versions/1": { schema: older },
    "/subjects/a%2Fb/versions/latest": {
      schema: record("Order", { ...fields, cost: "Money" }),
      references: [{ subject: "money", version: 4 }],
    },
    "/subjects/money/versions/4": { schema: money },
  };
  const cost = { cents: 5 };
  const orders = [
    framed(1, older, { dropped: ["x"], quantity: 1, cost }),
    framed(2, newer, { qty: 2n, venue: "v", cost }),
  ];

  test("with a registry, each message is read by its own schema into the table's", async () => {
    const { url, asked } = await startRegistry(entries);
    const messages = withValues([...orders, ...orders, framed(3, alien, { qty: "x" }), framed(9, "int", 1), "text"]);
    const { rows, errors } = await decoded(
      messages,
      { valueSpec: kafka.avroSpec("a/b") },
      { "schema.registry.url": url },
    );
    const expected = [
      { qty: 1n, venue: "none", cost__cents: 5 },
      { qty: 2n, venue: "v", cost__cents: 5 },
    ];
    expect(rows).toEqual([...expected, ...expected]);
    const reasons = [
      /"qty".*string where the table has int64/,
      /no Avro schema with the id 9/,
      /does not start with the id/,
    ];
    expect(Object.values(errors)).toEqual(reasons.map((reason) => expect.stringMatching(reason)));
    expect(asked).toEqual([...new Set(asked)]);
  });

  test("a registry may need TLS and a password, and an outage of it only delays the table", async () => {
    const authorization = `Basic ${btoa(`user:${SECRET}`)}`;
    const answers = { ...entries, "/schemas/ids/1": 503, "/subjects/moved/versions/latest": 302 };
    const { url, asked } = await startRegistry(answers, { tls: pem, authorization });
    const trusting = {
      ...config,
      "schema.registry.url": url,
      "schema.registry.ssl.truststore.location": `${scratch.path}/cert.pem`,
    };
    const known = { ...trusting, "basic.auth.user.info": `user:${SECRET}` };
    const topic = await newTopic(withValues([orders[0]]));
    const consume = (properties, subject = "a/b", options = {}) =>
      db.consumeKafka(properties, topic, { ...REPLAY, valueSpec: kafka.avroSpec(subject, options) });
    await expect(consume({ ...config, "schema.registry.url": url }).size()).rejects.toThrow("self-signed certificate");
    await expect(consume(trusting).size()).rejects.toMatchObject({ code: "PERMISSION_DENIED" });
    await expect(consume(known, "lost").size()).rejects.toThrow('no Avro schema for the subject "lost"');
    await expect(consume(known, "moved").size()).rejects.toThrow("status 302");
    expect(asked).not.toContain("/elsewhere");
    const table = consume(known, "a/b", { schemaVersion: 1 });
    await table.size();
    await eventually(() => asked).toContain("/schemas/ids/1");
    answers["/schemas/ids/1"] = entries["/schemas/ids/1"];
    expect(await valuesOf(table, 1, "dropped")).toEqual([["x"]]);
  });
});
