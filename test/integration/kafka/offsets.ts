import { Consumer, Producer } from "@platformatic/kafka";
import { kafka } from "transept";
import { describe, expect, test } from "vitest";
import { broker, config, db, eventually, failureOf, newTopic, send, TEXT, valuesOf, withValues } from "./world.js";

async function committed(group) {
  const [{ topics }] = await broker.admin((admin) => admin.listConsumerGroupOffsets({ groups: [group] }));
  return topics.flatMap(({ partitions }) => partitions.map(({ committedOffset }) => Number(committedOffset)));
}

const deleteBefore = (name, offset) =>
  broker.admin((admin) => admin.deleteRecords({ topics: [{ name, partitions: [{ partition: 0, offset }] }] }));

describe("offsets", () => {
  test.each([
    ["the beginning", { offsets: kafka.ALL_PARTITIONS_SEEK_TO_BEGINNING }, {}, "a0 a1 a2 b0 b1 b2"],
    ["the end", { offsets: kafka.ALL_PARTITIONS_SEEK_TO_END }, { "auto.offset.reset": "earliest" }, "a2 b2"],
    ["the end, without a seek", { offsets: undefined }, {}, "a2 b2"],
    ["where auto.offset.reset says", { offsets: undefined }, { "auto.offset.reset": "earliest" }, "a0 a1 a2 b0 b1 b2"],
    ["an offset, where only one partition is listed", { offsets: { 1: 1 } }, {}, "a2 b1 b2"],
    [
      "an offset, and the rest from the beginning",
      {
        offsets: new Map([
          [-1, -1],
          [0, 2n],
        ]),
      },
      {},
      "a2 b0 b1 b2",
    ],
    ["the beginning of one partition", { partitions: [1] }, {}, "b0 b1 b2"],
  ])("from %s", async (_, options, properties, expected) => {
    const pair = (at) => [{ value: `a${at}` }, { value: `b${at}`, partition: 1 }];
    const topic = await newTopic([...pair(0), ...pair(1)], { partitions: 2 });
    const table = db.consumeKafka({ ...config, ...properties }, topic, { ...TEXT, ...options }).sort("V");
    await table.size();
    await send(topic, pair(2));
    await eventually(async () => (await valuesOf(table, 0)).join(" ")).toBe(expected);
  });

  test("a group's next table starts where the last one was closed", async () => {
    const topic = await newTopic(withValues(["a", "b"]));
    const properties = {
      ...config,
      "group.id": "resumed",
      "auto.offset.reset": "earliest",
      "auto.commit.interval.ms": 1e9,
    };
    const consume = (more = {}) => db.consumeKafka({ ...properties, ...more }, topic, { ...TEXT, offsets: undefined });
    const first = consume();
    expect(await valuesOf(first, 2)).toEqual(["a", "b"]);
    await first.close();
    await eventually(() => committed("resumed")).toEqual([2]);
    await send(topic, withValues(["c"]));
    const uncommitting = consume({ "enable.auto.commit": false, "auto.commit.interval.ms": 1 });
    expect(await valuesOf(uncommitting, 1)).toEqual(["c"]);
    await uncommitting.close();
    expect(await valuesOf(consume({ "auto.commit.interval.ms": 20 }), 1)).toEqual(["c"]);
    await eventually(() => committed("resumed")).toEqual([3]);
  });

  test("a table that fails commits up to the malformed message", async () => {
    const topic = await newTopic(withValues(["{}", "{}", "{", "{}"]));
    const valueSpec = kafka.jsonSpec({ V: "int32" });
    await failureOf(db.consumeKafka({ ...config, "group.id": "failed" }, topic, { ...TEXT, valueSpec }));
    await eventually(() => committed("failed")).toEqual([2]);
  });

  test("a commit that the group refuses fails the table", async () => {
    const topic = await newTopic();
    const member = new Consumer({ ...broker.client, groupId: "busy" });
    await member.joinGroup({});
    const table = db.consumeKafka({ ...config, "group.id": "busy", "auto.commit.interval.ms": 10 }, topic, TEXT);
    expect((await failureOf(table)).message).toContain("Other consumers have joined this group");
    await member.close(true);
  });

  test("an offset or a partition that the topic lacks is refused", async () => {
    const topic = await newTopic(withValues(["a", "b", "c"]));
    await deleteBefore(topic, 1n);
    const starting = (options, properties = {}) =>
      db.consumeKafka({ ...config, ...properties }, topic, { ...TEXT, ...options }).size();
    for (const offset of [0, 4, -7])
      await expect(starting({ offsets: { 0: offset } })).rejects.toThrow(/no offset .* from 1 to 3/);
    await expect(starting({ partitions: [1] })).rejects.toThrow("no partition 1");
    await expect(starting({ offsets: { 2: 0 } })).rejects.toThrow("no partition 2");
    await expect(starting({ offsets: undefined }, { "auto.offset.reset": "none" })).rejects.toThrow(
      "no committed offset",
    );
    expect(await valuesOf(db.consumeKafka(config, topic, TEXT), 2)).toEqual(["b", "c"]);
  });

  test("messages that are deleted before they are read fail the table", async () => {
    const topic = await newTopic(withValues(["a", "b"]));
    const table = db.consumeKafka(config, topic, { ...TEXT, tableType: undefined, waitForFollowers: true });
    await table.schema();
    await deleteBefore(topic, 1n);
    expect(await failureOf(table)).toMatchObject({
      code: "DATA_LOSS",
      message: expect.stringContaining("no longer has offset 0"),
    });
  });

  test("read_committed leaves out aborted and open transactions, and neither level shows markers", async () => {
    const topic = await newTopic();
    const producer = new Producer({ ...broker.client, idempotent: true, transactionalId: "transacting" });
    const begin = async (...values) => {
      const transaction = await producer.beginTransaction();
      await send(topic, withValues(values), {}, transaction);
      return transaction;
    };
    await (await begin("a", "b")).commit();
    const aborted = await begin("x");
    await send(topic, withValues(["c"]));
    await send(topic, withValues(["y"]), {}, aborted);
    await aborted.abort();
    await (await begin("d")).commit();
    const open = await begin("e");
    const strict = db.consumeKafka({ ...config, "isolation.level": "read_committed" }, topic, TEXT);
    expect((await valuesOf(db.consumeKafka(config, topic, TEXT), 7)).join("")).toBe("abxcyde");
    expect((await valuesOf(strict, 4)).join("")).toBe("abcd");
    await open.commit();
    expect((await valuesOf(strict, 5)).join("")).toBe("abcde");
    await producer.close();
  });
});
