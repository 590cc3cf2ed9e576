/** A client that gets halfway through something, says so, and waits to be killed: `client.ts URL TOKEN ACT` */
import { Table, tableFromArrays, tableToIPC } from "apache-arrow";
import { connect } from "transept";
import { FlightService } from "../../../dist/proto/gen/arrow/flight/protocol/flight_pb.js";
import { SubscriptionService } from "../../../dist/proto/gen/transept/v1/subscriptions_pb.js";
import { putMessages } from "../../support/flight-data.js";
import { grpcCalls } from "../../support/grpc-calls.js";

const [url, token, act] = process.argv.slice(2);
const db = await connect(url, { token });
const calls = grpcCalls({ url, token });
const large = db.emptyTable(40_000_000).update("X = ii");

function halfway(): Promise<never> {
  console.log("halfway");
  return new Promise(() => setInterval(() => db, 1000));
}

const ACTS = {
  /** Whole batches, which would be a valid table if the stream ended here. */
  async put() {
    const batch = tableFromArrays({ Id: BigInt64Array.of(-1n), K: Int32Array.of(0) });
    const ipc = tableToIPC(new Table([...batch.batches, ...batch.batches]), "stream");
    for (const name of ["new", "static", "input"]) {
      const { send } = calls.begin(FlightService.method.doPut);
      for (const message of putMessages(name, ipc)) await send(message);
    }
    await calls.call(FlightService.method.listActions);
  },

  async upload() {
    async function* pieces() {
      for (let piece = 0; piece < 80; piece++) yield Buffer.alloc(4 << 20, "1\n");
      await halfway();
    }
    await (await db.uploadFile(pieces())).publish("new");
  },

  fetch: () => large.batches().next(),

  save: () => large.save("large"),

  spin: () => void db.emptyTable(1_000_000).update("X = tan(ii * 0 - 2)").toArrow(),

  /** Without a session, so that no lease ends it. */
  async subscribe() {
    const { send, started } = calls.begin(SubscriptionService.method.subscribe);
    await send({ plan: { steps: [{ op: { case: "table", value: { name: "totals" } } }] } });
    await started();
  },
};

await ACTS[act]();
await halfway();
