import { agg } from "../../client/agg.js";
import type { ServerState } from "../rpc/dispatcher.js";
import { connectInProcess } from "./in-process.js";

const HISTORY_MILLIS = 60_000;
const KEPT_TRADES = 10_000;

/** Publishes made-up trades that tick, with a partitioning and a transpose. All follow a ring, so memory stays flat. */
export async function publishDemo(state: ServerState): Promise<void> {
  const db = await connectInProcess(state);
  const listings = db.newTable({
    Listing: [0, 1, 2, 3, 4, 5],
    Sym: ["ACORN", "BIRCH", "CEDAR", "HAZEL", "LARCH", "ROWAN"],
    Usual: [18.5, 42, 97.25, 130, 264.5, 511],
  });
  const exchanges = db.newTable({ Venue: [0, 1, 2, 3], Exchange: ["North", "East", "South", "West"] });
  const trades = db
    .timeTable("PT0.05S", { startTime: new Date(Date.now() - HISTORY_MILLIS), blinkTable: true })
    .update(["Listing = randomInt(0, 6)", "Venue = randomInt(0, 4)", "Size = 10 * randomInt(1, 50)"])
    .ring(KEPT_TRADES)
    .naturalJoin(listings, "Listing")
    .naturalJoin(exchanges, "Venue")
    .select(["Timestamp", "Sym", "Exchange", "Price = Math.round(Usual * randomDouble(99, 101)) / 100.0", "Size"]);
  const volume = trades.keyedTranspose([agg.sum("Size")], "Sym", "Exchange", { newColumnBehavior: "ADD" });
  await trades.publish("trades");
  await trades.partitionBy("Sym").publish("trades_by_sym");
  await volume.publish("volume_by_exchange");
  await db.close();
}
