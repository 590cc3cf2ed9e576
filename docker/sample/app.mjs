// Makes the sample's tables at each start. It reads the topic from its beginning, so a restart loses nothing.
import { agg, kafka } from "transept";

export default async function (db) {
  const trades = db.consumeKafka({ "bootstrap.servers": process.env.KAFKA_BROKERS }, "trades", {
    offsets: kafka.ALL_PARTITIONS_SEEK_TO_BEGINNING,
    valueSpec: kafka.jsonSpec({ Sym: "string", Venue: "string", Price: "float64", Size: "int32" }),
    // A blink table keeps no rows, so memory stays flat. Its first rows wait until both tables below follow it.
    tableType: kafka.TableType.blink(),
    waitForFollowers: true,
  });
  await trades.ring(10_000).publish("latest_trades");
  await trades.keyedTranspose(agg.sum("Size"), "Sym", "Venue", { newColumnBehavior: "ADD" }).publish("volume_by_venue");
}
