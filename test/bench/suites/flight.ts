import { startServer } from "../../support/servers.js";
import type { Bench } from "../harness/bench.js";

export const title = "Arrow Flight, with pyarrow as the client";

/** pyarrow's own server, keeping one table. It ends when its parent does. */
const PEER_SERVER = `
import os, sys, pyarrow.flight as flight
class Server(flight.FlightServerBase):
    def do_put(self, context, descriptor, reader, writer): self.table = reader.read_all()
    def do_get(self, context, ticket): return flight.RecordBatchStream(self.table)
server = Server("grpc://127.0.0.1:0")
print(server.port, flush=True)
sys.stdin.read()
os._exit(0)`;

const clients = (url: string, token: string, rows: number) => `
import subprocess, sys, numpy as np, pyarrow.flight as flight
child = subprocess.Popen([sys.executable, "-c", ${JSON.stringify(PEER_SERVER)}], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
theirs = flight.connect(f"grpc://127.0.0.1:{int(child.stdout.readline())}")
ours = flight.connect("${url}")
options = flight.FlightCallOptions(headers=[(b"authorization", b"Bearer ${token}")])
def put(client):
    writer, _ = client.do_put(flight.FlightDescriptor.for_path("x"), table.schema, options)
    with writer: writer.write_table(table, max_chunksize=65536)
def get(client): return client.do_get(flight.Ticket("x"), options).read_all()
random = np.random.default_rng(1)
numbers = {"a": np.arange(${rows}), "b": random.random(${rows}), "c": random.random(${rows})}
words = pa.array([f"id{n:03}" for n in range(100)]).take(random.integers(0, 100, ${rows}))`;

const TABLES = { numbers: "pa.table(numbers)", "numbers and strings": 'pa.table({**numbers, "d": words})' };
const CALLS = { DoPut: "put", DoGet: "get" };

export default async function (bench: Bench) {
  // As in the image and in an embedded server.
  const server = await startServer([], { GLIBC_TUNABLES: "glibc.malloc.hugetlb=1" });
  try {
    const peer = await bench.peer("pyarrow");
    await peer.run(clients(server.url, server.token, bench.settings.rows));
    for (const [shape, table] of Object.entries(TABLES)) {
      const wanted = Object.entries(CALLS).filter(([method]) => bench.wants(`${method}: ${shape}`));
      if (wanted.length === 0) continue;
      if (!(await peer.run(`table = ${table}\nput(ours)\nput(theirs)\nget(ours).equals(table)`)))
        throw new Error(`A table of ${shape} came back changed.`);
      for (const [method, call] of wanted) {
        const transept = await bench.best(() => peer.time(`${call}(ours)`));
        const pyarrow = await bench.best(() => peer.time(`${call}(theirs)`));
        bench.record({ name: `${method}: ${shape}`, target: 0.8, transept, peers: { pyarrow } });
      }
    }
  } finally {
    await server.stop();
  }
}
