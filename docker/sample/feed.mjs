// Writes made-up trades to the topic "trades", until it is stopped.
import { randomInt } from "node:crypto";
import { setInterval } from "node:timers/promises";
import { Producer, stringSerializers } from "@platformatic/kafka";

const USUAL_PRICES = Object.entries({ ACORN: 18.5, BIRCH: 42, CEDAR: 97.25, HAZEL: 130, LARCH: 264.5, ROWAN: 511 });
const VENUES = ["North", "East", "South", "West"];
const TRADES_PER_BATCH = 10;
const BATCH_MILLIS = 100;

const oneOf = (choices) => choices[randomInt(choices.length)];

function trade() {
  const [Sym, usual] = oneOf(USUAL_PRICES);
  const Price = Math.round((usual * randomInt(9900, 10_100)) / 100) / 100;
  const value = JSON.stringify({ Sym, Venue: oneOf(VENUES), Price, Size: 10 * randomInt(1, 50) });
  return { topic: "trades", key: Sym, value };
}

const producer = new Producer({
  clientId: "sample-feed",
  bootstrapBrokers: process.env.KAFKA_BROKERS.split(","),
  serializers: stringSerializers,
});
for await (const _ of setInterval(BATCH_MILLIS))
  await producer.send({ messages: Array.from({ length: TRADES_PER_BATCH }, trade) });
