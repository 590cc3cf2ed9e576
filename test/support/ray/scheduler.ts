/** The least that a scheduler can be: it runs each task on one other server, and keeps the outputs in a map. */
import { afterAll } from "vitest";
import { Connection } from "../../../dist/client/connection.js";
import { Database } from "../../../dist/client/database.js";
import { startEmbedded } from "../../../dist/client/node/embedded.js";
import { grpcTransport } from "../../../dist/client/node/grpc-transport.js";
import { ClusterService } from "../../../dist/proto/gen/transept/v1/cluster_pb.js";
import { TableService } from "../../../dist/proto/gen/transept/v1/tables_pb.js";

const { serveTasks, finishTask, runTask } = ClusterService.method;

async function download(from: Connection, handle: string): Promise<Uint8Array> {
  const plan = { steps: [{ handle, op: { case: "held", value: {} } }] };
  const pieces = [];
  for await (const { arrow } of from.stream(TableService.method.fetch, { plan })) pieces.push(arrow);
  return Buffer.concat(pieces);
}

async function upload(to: Connection, handle: string, arrow: Uint8Array): Promise<string> {
  await to.call(TableService.method.upload, { handle, arrow, last: true });
  return handle;
}

/** `single` is an ordinary session and `cluster` a driver's. `orders` lists every order, with the rows that it gave. */
export async function startCluster() {
  const servers = await Promise.all([startEmbedded({ workers: 1 }), startEmbedded({ workers: 1 })]);
  const [driver, single, node] = await Promise.all(
    [0, 1, 1].map((at) => Connection.open(grpcTransport(servers[at].url), servers[at].token, {})),
  );
  const outputs = new Map<number, Uint8Array[]>();
  const orders = [];

  async function run(order) {
    const { id, task, inputs, tables, deliverTo } = order;
    for (const handle of tables) await upload(node, handle, await download(driver, handle));
    const request = {
      task,
      inputs: await Promise.all(
        inputs.map((input, at) => upload(node, `in-${id}-${at}`, outputs.get(input.task)[input.output])),
      ),
      outputs: Array.from({ length: order.outputs }, (_, at) => `out-${id}-${at}`),
    };
    // Writes are done twice, as though the first answer had been lost.
    if (task.write !== undefined) await node.call(runTask, request);
    const result = await node.call(runTask, request);
    const made = await Promise.all(request.outputs.map((handle) => download(node, handle)));
    if (deliverTo === "") outputs.set(id, made);
    else await upload(driver, deliverTo, made[0]);
    orders.push({ ...order, rows: result.rows });
    return { result };
  }

  const messages = driver.stream(serveTasks, { slots: 1 })[Symbol.asyncIterator]();
  await messages.next();
  const serving = (async () => {
    for (let next = await messages.next(); !next.done; next = await messages.next()) {
      const { case: kind, value } = next.value.kind;
      if (kind === "dismissal") for (const id of value.tasks) outputs.delete(id);
      if (kind !== "order") continue;
      const outcome = await run(value).catch(({ code, message }) => ({ failureCode: code, failure: message }));
      await driver.call(finishTask, { id: value.id, ...outcome });
    }
  })().catch(() => undefined);
  afterAll(async () => {
    await Promise.all([driver, single, node].map((connection) => connection.close()));
    await Promise.all([serving, ...servers.map((server) => server.stop())]);
  });
  return { cluster: new Database(driver), single: new Database(single), orders, outputs };
}
