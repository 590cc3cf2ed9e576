import { kafka } from "transept";
import { describe, expect, test } from "vitest";
import { BARE, config, db, eventually, failureOf, newTopic, REPLAY, rowsOf, send } from "./world.js";

const SPECS = {
  ...REPLAY,
  keySpec: kafka.simpleSpec("K", "string"),
  valueSpec: kafka.jsonSpec({ A: "string", B: "int32" }),
};

/** The second is wrong only after its key and first field have been read, and the third is a tombstone. */
const MESSAGES = [
  { key: "good", value: { A: "a", B: 1 } },
  { key: "bad", value: { A: "half", B: "abc" } },
  { key: "gone" },
  { value: "not json" },
  { value: { B: 2 } },
].map((message) => ({ ...message, partition: 1 }));

const GOOD_ROWS = [
  { K: "good", A: "a", B: 1 },
  { K: "gone", A: null, B: null },
  { K: null, A: null, B: 2 },
];

describe("malformed messages", () => {
  test("by default one fails the table and its followers, after the rows before it", async () => {
    const topic = await newTopic(MESSAGES, { partitions: 2 });
    const follower = db
      .consumeKafka(config, topic, { ...SPECS, offsets: { 1: 0 }, tableType: undefined, waitForFollowers: true })
      .view("K");
    const seen = [];
    const following = async () => {
      for await (const update of follower.subscribe()) seen.push(...update.added.getChild("K"));
    };
    await expect(following()).rejects.toThrow(
      `offset 1 of partition 1 of the topic "${topic}" cannot be read. The field "B" of the value is malformed: int32 cannot hold "abc"`,
    );
    expect(seen).toEqual(["good"]);
    const pt = db.consumeKafkaToPartitionedTable(config, topic, SPECS);
    expect((await failureOf(pt.keys())).message).toContain("offset 1 of partition 1");
  });

  test("skip counts them, and adds no part of their rows", async () => {
    const topic = await newTopic(MESSAGES, { partitions: 2 });
    const table = db.consumeKafka({ ...config, ...BARE }, topic, { ...SPECS, onError: "skip" });
    expect(await rowsOf(table, 3)).toEqual(GOOD_ROWS);
    await send(topic, [{ value: "?" }, { value: "?", partition: 1 }]);
    await eventually(() => table.skipped.sort("KafkaPartition").dropColumns("LastError").toObjects()).toEqual([
      { KafkaPartition: 0, Skipped: 1n, LastOffset: 0n },
      { KafkaPartition: 1, Skipped: 3n, LastOffset: 5n },
    ]);
    await expect(table.deadLetters.size()).rejects.toThrow("keeps no dead letters");
    await expect(table.skipped.delete({ KafkaPartition: [0] })).rejects.toThrow("not an input table");
  });

  test("dead letters keep them whole, also for a table that is first asked later", async () => {
    const topic = await newTopic(MESSAGES, { partitions: 2 });
    const pt = db.consumeKafkaToPartitionedTable({ ...config, ...BARE }, topic, { ...SPECS, onError: "dead_letter" });
    expect(await rowsOf(pt.merge(), 3)).toEqual(GOOD_ROWS);
    const bytes = (text) => new TextEncoder().encode(text);
    expect(await pt.deadLetters.toObjects()).toMatchObject([
      { KafkaPartition: 1, KafkaOffset: 1n, Key: bytes("bad"), Value: bytes('{"A":"half","B":"abc"}'), Field: "B" },
      { KafkaOffset: 3n, Key: null, Value: bytes("not json"), Field: null, Error: expect.stringContaining("not JSON") },
    ]);
  });
});
