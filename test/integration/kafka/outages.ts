import { once } from "node:events";
import { createServer } from "node:net";
import { Producer } from "@platformatic/kafka";
import { agg, kafka } from "transept";
import { describe, expect, test } from "vitest";
import { freePorts } from "../../support/kafka.js";
import { startRelay } from "./relay.js";
import {
  broker,
  config,
  db,
  eventually,
  failureOf,
  newTopic,
  REPLAY,
  send,
  TEXT,
  valuesOf,
  withValues,
} from "./world.js";

describe("outages", () => {
  test("an unknown topic is an error, and is not created", async () => {
    await expect(db.consumeKafka(config, "no-such", TEXT).size()).rejects.toMatchObject({
      code: "NOT_FOUND",
      message: expect.stringContaining('"no-such"'),
    });
    expect(await broker.admin((admin) => admin.listTopics())).not.toContain("no-such");
  });

  test("a broker that is not there, or says nothing, is an error, unless another answers", async () => {
    const topic = await newTopic(withValues(["a"]));
    const silent = createServer((socket) => socket.resume().on("error", () => undefined)).listen(0, "127.0.0.1");
    await once(silent, "listening");
    const addresses = [...(await freePorts(1)), silent.address().port].map((port) => `127.0.0.1:${port}`);
    for (const address of addresses) {
      const properties = { "bootstrap.servers": address, "socket.connection.setup.timeout.ms": 300 };
      await expect(db.consumeKafka(properties, topic, TEXT).size()).rejects.toThrow(
        `Cannot reach the Kafka broker ${address}`,
      );
    }
    const table = db.consumeKafka({ "bootstrap.servers": [...addresses, broker.address].join() }, topic, TEXT);
    expect(await valuesOf(table, 1)).toEqual(["a"]);
    await table.close();
    await once(silent.close(), "close");
  });

  test("the connections close with the last table that needs them, with a failure, and after a refusal", async () => {
    const relay = await startRelay();
    const topic = await newTopic(withValues(["a"]));
    const table = db.consumeKafka({ ...relay.config, "group.id": "closing" }, topic, {
      ...TEXT,
      onError: "dead_letter",
    });
    const follower = table.view("V");
    await Promise.all([follower.size(), table.deadLetters.size()]);
    await table.close();
    await send(topic, withValues(["b"]));
    expect(await valuesOf(follower, 2)).toEqual(["a", "b"]);
    await follower.close();
    await eventually(() => relay.open.size).toBe(0);
    const pt = db.consumeKafkaToPartitionedTable(relay.config, topic, { ...TEXT, tableType: kafka.TableType.ring(1) });
    await pt.keyColumns();
    expect(relay.open.size).toBeGreaterThan(0);
    await pt.close();
    await failureOf(db.consumeKafka(relay.config, topic, { ...REPLAY, valueSpec: kafka.simpleSpec("V", "int64") }));
    await failureOf(db.consumeKafka(relay.config, topic, { ...TEXT, partitions: 5 }));
    await eventually(() => relay.open.size).toBe(0);
  });

  test("a batch that is damaged on its way fails the table, whatever the policy", async () => {
    const relay = await startRelay((bytes) =>
      Buffer.from(bytes.toString("latin1").replace("intact", "broken"), "latin1"),
    );
    const topic = await newTopic(withValues(["intact"]));
    const failure = await failureOf(db.consumeKafka(relay.config, topic, { ...TEXT, onError: "skip" }));
    expect(failure).toMatchObject({ code: "DATA_LOSS", message: expect.stringContaining("checksum") });
    const unchecked = db.consumeKafka({ ...relay.config, "check.crcs": false }, topic, TEXT);
    expect(await valuesOf(unchecked, 1)).toEqual(["broken"]);
    await unchecked.close();
  });

  test("a topic that is deleted and made again fails the table, rather than continue it", async () => {
    const topic = await newTopic(withValues(["old"]));
    const table = db.consumeKafka(config, topic, TEXT);
    await valuesOf(table, 1);
    await broker.admin(async (admin) => {
      await admin.deleteTopics({ topics: [topic] });
      await admin.createTopics({ topics: [topic], partitions: 1, replicas: 1 });
    });
    expect((await failureOf(table)).message).toContain("was deleted while it was being read");
  });

  test("with the broker killed and restarted in mid-stream, no message is lost or counted twice", async () => {
    const topic = await newTopic([], { partitions: 3 });
    let sent = 0;
    const sendMore = async (batches) => {
      const producer = new Producer(broker.client);
      for (let batch = 0; batch < batches; batch++)
        await send(
          topic,
          Array.from({ length: 30 }, () => ({ partition: sent % 3, value: { N: sent++ } })),
          {},
          producer,
        );
      await producer.close();
    };
    await sendMore(300);
    // One batch a fetch, so that the replay is still going when the broker dies.
    const properties = { ...config, "fetch.max.bytes": 1, "group.id": "restarted", "auto.commit.interval.ms": 50 };
    const table = db.consumeKafka(properties, topic, {
      offsets: REPLAY.offsets,
      valueSpec: kafka.jsonSpec({ N: "int64" }),
    });
    const totals = table.aggBy([agg.count("Rows"), agg.countDistinct("Distinct = N"), agg.sum("N")]);
    await valuesOf(totals, 1);
    await broker.kill();
    expect((await totals.toObjects())[0].Rows).toBeLessThan(sent);
    await broker.start();
    await broker.untilLed(topic);
    await sendMore(20);
    const count = BigInt(sent);
    await eventually(() => totals.toObjects()).toEqual([
      { Rows: count, Distinct: count, N: (count * (count - 1n)) / 2n },
    ]);
  });
});
