import { setTimeout as sleep } from "node:timers/promises";
import { Connection, createAPI, produceV9, Writer } from "@platformatic/kafka";
import { agg, type Database, kafka, type Table } from "transept";
import { Random } from "../../live/sources.js";
import { type Broker, startBroker } from "../../support/kafka.js";
import type { Bench } from "../harness/bench.js";
import { withWatchedServer } from "../harness/watched-server.js";

export const title = "Kafka";

const TOPIC = "orders";
const PARTITIONS = 4;
/** As many as fill a batch of the Java producer's default size. */
const BATCH_MESSAGES = 160;
/** Encoding every message afresh would take far longer than the replay, so these requests are sent over and over. */
const DISTINCT_REQUESTS = 100;
const VENUES = Array.from({ length: 10 }, (_, at) => `V${at}`);

async function produceOrders(broker: Broker, count: number): Promise<void> {
  const random = new Random(1);
  const request = (size: number) => {
    const messages = Array.from({ length: size }, (_, at) => {
      const order = {
        id: 2 ** 40 + random.below(1e9),
        symbol: `SYM${random.below(100)}`,
        venue: VENUES[random.below(VENUES.length)],
        side: random.below(2) ? "BUY" : "SELL",
        price: random.below(1e5) / 100,
        qty: random.below(1000),
      };
      return { topic: TOPIC, partition: at % PARTITIONS, value: Buffer.from(JSON.stringify(order)) };
    });
    return produceV9.createRequest(1, 30_000, messages);
  };
  const size = PARTITIONS * BATCH_MESSAGES;
  const requests = Array.from({ length: DISTINCT_REQUESTS }, () => request(size).buffer);
  const send = createAPI(0, 9, (bytes: Buffer) => Writer.create().append(bytes), produceV9.parseResponse).async;
  const connection = new Connection("bench");
  const [host, port] = broker.address.split(":");
  await connection.connect(host, Number(port));
  for (let sent = 0; sent < count; sent += size)
    await send(
      connection,
      count - sent < size ? request(count - sent).buffer : requests[(sent / size) % DISTINCT_REQUESTS],
    );
  await connection.close();
}

/** The transpose, once it covers all the messages. */
async function replay(db: Database, broker: Broker, count: number): Promise<Table> {
  const valueSpec = kafka.jsonSpec({
    id: "int64",
    symbol: "string",
    venue: "string",
    side: "string",
    price: "float64",
    qty: "int32",
  });
  const offsets = kafka.ALL_PARTITIONS_SEEK_TO_BEGINNING;
  const orders = db.consumeKafka({ "bootstrap.servers": broker.address }, TOPIC, { offsets, valueSpec });
  const initialGroups = db.newTable({ symbol: VENUES.map(() => "SYM0"), venue: VENUES });
  const wide = orders.keyedTranspose([agg.sum("qty")], "symbol", "venue", { initialGroups });
  const counted = orders.countBy("N");
  const [full, corner] = [counted.where(`N == ${count}`), wide.head(1)];
  // One plan, so that both follow the table before its first row.
  const finished = full.join(corner);
  while ((await finished.size()) === 0) await sleep(10);
  const result = await wide.snapshot();
  await Promise.all([orders, wide, counted, full, corner, finished].map((table) => table.close()));
  return result;
}

const deephavenReplay = (broker: Broker, count: number) => `
import time
from deephaven import dtypes as t, kafka_consumer as kc, new_table
from deephaven.column import string_col
from deephaven.liveness_scope import liveness_scope
from deephaven.update_graph import exclusive_lock
groups = new_table([string_col("symbol", ["SYM0"] * ${VENUES.length}), string_col("venue", ${JSON.stringify(VENUES)})])
spec = kc.json_spec(dict(id=t.long, symbol=t.string, venue=t.string, side=t.string, price=t.double, qty=t.int32))
def replay():
    with liveness_scope() as scope:
        with exclusive_lock(groups):
            orders = kc.consume({"bootstrap.servers": "${broker.address}"}, "${TOPIC}", None,
                kc.ALL_PARTITIONS_SEEK_TO_BEGINNING, kc.KeyValueSpec.IGNORE, spec, kc.TableType.blink())
            wide = keyed_transpose(orders, [agg.sum_("qty")], ["symbol"], ["venue"], groups)
            finished = orders.count_by("N").where("N == ${count}")
        while finished.size == 0:
            # Otherwise it would wait up to a second for its last cycle.
            wide.update_graph.j_update_graph.requestRefresh()
            time.sleep(0.1)
        with exclusive_lock(groups): result = wide.snapshot()
        scope.preserve(result)
    return result`;

export default async function (bench: Bench) {
  const count = Math.ceil(bench.settings.rows / 2);
  const name = `Replay ${count.toLocaleString("en-US")} JSON messages into a blink table under a 100 × 10 transpose`;
  if (!bench.wants(name)) return;
  const broker = await startBroker();
  try {
    await broker.createTopic(TOPIC, PARTITIONS);
    await produceOrders(broker, count);
    await bench.prepare({ Deephaven: deephavenReplay(broker, count) });
    await withWatchedServer(
      async ({ db, peakMiB }) => {
        await bench.race({
          name,
          target: 1,
          transept: () => replay(db, broker, count),
          peers: { Deephaven: "replay()" },
        });
        bench.record({ name: `${name}: peak memory`, value: (peakMiB() * 2 ** 20) / 1e6, unit: "MB", atMost: 500 });
      },
      ["--allow-host", broker.address],
    );
  } finally {
    await broker.stop();
  }
}
