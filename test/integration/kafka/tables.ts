import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { agg, kafka } from "transept";
import { describe, expect, test } from "vitest";
import { Random } from "../../live/sources.js";
import { CLIENT_ENV, testPython } from "../../support/python.js";
import {
  BARE,
  broker,
  config,
  db,
  eventually,
  newTopic,
  REPLAY,
  rowsOf,
  send,
  TEXT,
  valuesOf,
  withValues,
} from "./world.js";

const ORDERS = kafka.jsonSpec(
  { Symbol: "string", Side: "string", Price: "float64", Qty: "int32" },
  { mapping: { jsymbol: "Symbol", jside: "Side", jprice: "Price", jqty: "Qty" } },
);

function orders(count, random) {
  return Array.from({ length: count }, () => ({
    partition: random.below(3),
    value: {
      jsymbol: `S${random.below(7)}`,
      jside: random.below(2) ? "BUY" : "SELL",
      jprice: random.below(1e5) / 100,
      jqty: random.below(500),
    },
  }));
}

/** The quantity for each symbol and side, as a transpose sorted by symbol has it. */
function quantities(messages) {
  const rows = {};
  for (const { jsymbol, jside, jqty } of messages.map(({ value }) => value)) {
    rows[jsymbol] ??= { Symbol: jsymbol, BUY: 0n, SELL: 0n };
    rows[jsymbol][jside] += BigInt(jqty);
  }
  return Object.keys(rows)
    .sort()
    .map((symbol) => rows[symbol]);
}

function transposed(table) {
  const initialGroups = db.newTable({ Symbol: ["S0", "S0"], Side: ["BUY", "SELL"] });
  return table.keyedTranspose([agg.sum("Qty")], "Symbol", "Side", { initialGroups }).sort("Symbol");
}

const numbered = (count, partitions) =>
  Array.from({ length: count }, (_, at) => ({ partition: at % partitions, value: String(at) }));

describe("tables", () => {
  test("the orders example, under a live transpose, equals a recomputation", async () => {
    const random = new Random(1);
    const topic = await newTopic(orders(10, random), { partitions: 4 });
    const pt = db.consumeKafkaToPartitionedTable(config, topic, {
      partitions: kafka.ALL_PARTITIONS,
      offsets: kafka.ALL_PARTITIONS_DONT_SEEK,
      keySpec: kafka.KeyValueSpec.IGNORE,
      valueSpec: ORDERS,
      tableType: kafka.TableType.append(),
    });
    expect(await pt.table.selectDistinct("Partition").toObjects()).toEqual(
      [0, 1, 2, 3].map((Partition) => ({ Partition })),
    );
    expect((await pt.table.schema()).names).toEqual(["Partition", "Table"]);
    expect((await pt.merge().schema()).names.join()).toBe(
      "KafkaPartition,KafkaOffset,KafkaTimestamp,Symbol,Side,Price,Qty",
    );
    const wide = transposed(pt.merge());
    await wide.size();
    const produced = [];
    for (const count of [200, 1, 3000]) {
      produced.push(...orders(count, random));
      await send(topic, produced.slice(-count));
      await eventually(() => wide.toObjects()).toEqual(quantities(produced));
    }
    const second = produced.filter(({ partition }) => partition === 2).map(({ value }) => value.jprice);
    expect(await valuesOf(await pt.getConstituent(2), 0, "Price")).toEqual(second);
    expect(await (await pt.getConstituent(3)).size()).toBe(0);
  });

  test("the Python client passes its tests against the broker", async () => {
    const topic = await newTopic([], { partitions: 3 });
    const history = orders(3000, new Random(2));
    const replayed = await newTopic([...history, { value: "{" }], { partitions: 3 });
    const script = fileURLToPath(new URL("client.py", import.meta.url));
    const argv = [
      script,
      broker.address,
      topic,
      replayed,
      JSON.stringify(quantities(history), (_, value) => (typeof value === "bigint" ? Number(value) : value)),
    ];
    const running = promisify(execFile)(await testPython(), argv, { env: CLIENT_ENV });
    running.child.stdout.once("data", () => send(topic, history));
    expect((await running).stdout).toBe("consuming\ndone\n");
  });

  test.each([
    ["a table", (options, topic) => db.consumeKafka(config, topic, options)],
    ["a partitioned table", (options, topic) => db.consumeKafkaToPartitionedTable(config, topic, options).merge()],
  ])("%s blinks by default, and a transpose of it covers every message", async (_, consume) => {
    const produced = orders(9000, new Random(3));
    const topic = await newTopic(produced.slice(0, 6000), { partitions: 3 });
    const table = consume({ offsets: REPLAY.offsets, valueSpec: ORDERS }, topic);
    const wide = transposed(table);
    await eventually(() => wide.toObjects()).toEqual(quantities(produced.slice(0, 6000)));
    await send(topic, produced.slice(6000));
    await eventually(() => wide.toObjects()).toEqual(quantities(produced));
    await eventually(() => table.size()).toBe(0);
  });

  test("a blink table can wait for followers that are made one after another", async () => {
    const table = db.consumeKafka(config, await newTopic(numbered(50, 1)), {
      ...TEXT,
      tableType: undefined,
      waitForFollowers: true,
    });
    const followers = [table.countBy("N"), table.where("KafkaOffset >= 0").countBy("N")];
    for (const each of [table, ...followers]) await each.schema();
    for (const each of followers) await eventually(() => each.toObjects()).toEqual([{ N: 50n }]);
  });

  test("a ring keeps the latest rows, of each constituent where it is partitioned", async () => {
    const topic = await newTopic(numbered(20, 2), { partitions: 2 });
    const options = { ...TEXT, tableType: kafka.TableType.ring(3) };
    const whole = db.consumeKafka(config, topic, { ...options, partitions: 1 });
    await eventually(() => valuesOf(whole, 3)).toEqual(["15", "17", "19"]);
    const each = db.consumeKafkaToPartitionedTable({ ...config, ...BARE }, topic, options).merge();
    await eventually(() => each.toObjects()).toEqual(["14", "16", "18", "15", "17", "19"].map((V) => ({ V })));
    await send(topic, withValues(["new"]));
    await eventually(() => valuesOf(each, 6)).toEqual(["16", "18", "new", "15", "17", "19"]);
  });

  test("a partition that is added later appears, from its first message, unless some were chosen", async () => {
    const topic = await newTopic();
    const properties = { ...config, "metadata.max.age.ms": 100 };
    const pt = db.consumeKafkaToPartitionedTable(properties, topic, {
      ...TEXT,
      offsets: kafka.ALL_PARTITIONS_SEEK_TO_END,
    });
    const chosen = db.consumeKafkaToPartitionedTable(properties, topic, { ...TEXT, partitions: [0] });
    const counts = pt.proxy().countBy("N").target.merge();
    await Promise.all([counts.size(), chosen.keys().size()]);
    await broker.admin((admin) => admin.createPartitions({ topics: [{ name: topic, count: 3, assignments: null }] }));
    // A producer that has not heard of a partition sends its messages to another.
    await eventually(() => broker.untilLed(topic)).toBe(3);
    await send(topic, [
      { partition: 2, value: "late" },
      { partition: 2, value: "later" },
    ]);
    expect(await valuesOf(pt.keys(), 3, "Partition")).toEqual([0, 1, 2]);
    expect(await valuesOf(await pt.getConstituent(2), 2)).toEqual(["late", "later"]);
    expect(await counts.where("N > 0").toObjects()).toEqual([{ N: 2n }]);
    await send(topic, withValues(["first"]));
    expect(await valuesOf(chosen.merge(), 1)).toEqual(["first"]);
    expect(await chosen.keys().size()).toBe(1);
  });

  test("properties rename, drop and add the envelope's columns, under either prefix", async () => {
    const timestamp = 1_700_000_000_123n;
    const topic = await newTopic([
      { key: "k", value: "abc", timestamp },
      { key: "gone", timestamp: timestamp - 70_000n },
    ]);
    const properties = {
      ...config,
      "deephaven.partition.column.name": "",
      "deephaven.offset.column.name": "At",
      "transept.receivetime.column.name": "Received",
      "transept.keybytes.column.name": "KeyBytes",
      "deephaven.valuebytes.column.name": "ValueBytes",
      "deephaven.key.column.type": "String",
      "value.deserializer": "org.apache.kafka.common.serialization.StringDeserializer",
    };
    const table = db.consumeKafka(properties, topic, REPLAY);
    expect((await table.schema()).names.join()).toBe(
      "At,KafkaTimestamp,Received,KeyBytes,ValueBytes,KafkaKey,KafkaValue",
    );
    const shown = table.update([
      "KafkaTimestamp = epochNanos(KafkaTimestamp)",
      "Received = abs(diffMinutes(Received, now())) < 5",
    ]);
    expect((await rowsOf(shown, 2)).map(Object.values)).toEqual([
      [0n, timestamp * 1_000_000n, true, 1, 3, "k", "abc"],
      [1n, (timestamp - 70_000n) * 1_000_000n, true, 4, null, "gone", null],
    ]);
  });

  test("a topic that stamps messages itself gives the broker's time", async () => {
    const topic = await newTopic([{ value: "x", timestamp: 5n }], {
      settings: { "message.timestamp.type": "LogAppendTime" },
    });
    const table = db.consumeKafka(config, topic, TEXT).view("V = abs(diffMinutes(KafkaTimestamp, now())) < 5");
    expect(await valuesOf(table, 1)).toEqual([true]);
  });

  const long = Array.from({ length: 3000 }, (_, at) => `${at} `.repeat(at === 7 ? 600_000 : 10));
  test.each([
    ...["gzip", "snappy", "lz4", "zstd"].map((codec) => [codec, "the broker", { "compression.type": codec }, "gzip"]),
    ...["snappy", "lz4"].map((codec) => [codec, "the producer", {}, codec]),
  ])(
    "a topic that is compressed with %s by %s is read, also from inside a batch",
    async (_, __, settings, compression) => {
      const topic = await newTopic([], { settings });
      await send(topic, withValues(long), { compression });
      expect(await valuesOf(db.consumeKafka(config, topic, { ...TEXT, offsets: { 0: 5 } }), 2995)).toEqual(
        long.slice(5),
      );
    },
  );

  test("small fetches, which cut batches short, lose nothing and starve no partition", async () => {
    const topic = await newTopic([], { partitions: 3 });
    for (let batch = 0; batch < 10; batch++) await send(topic, numbered(30, 3));
    const table = db.consumeKafka({ ...config, "fetch.max.bytes": 250, "max.partition.fetch.bytes": 250 }, topic, TEXT);
    const rows = await rowsOf(table, 300);
    expect(new Set(rows.map((row) => `${row.KafkaPartition} ${row.KafkaOffset}`)).size).toBe(rows.length);
    expect(new Set(rows.slice(0, 90).map((row) => row.KafkaPartition)).size).toBe(3);
  });
});
