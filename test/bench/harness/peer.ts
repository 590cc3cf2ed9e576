import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { testPython } from "../../support/python.js";

/** A Python with deephaven-server and polars. Deephaven is a peer only where its user has installed it. */
const DEEPHAVEN_PYTHON = process.env.TRANSEPT_DEEPHAVEN_PYTHON;

/** How each engine starts. `as_arrow` makes a timed query's result comparable, and `forget` frees it. */
const SET_UP = {
  DuckDB: `
import duckdb
db = duckdb.connect()
db.execute("SET enable_progress_bar = false; SET autoinstall_known_extensions = false")
def fetch(sql): return db.execute(sql).to_arrow_table()
def keep(sql): db.execute("CREATE OR REPLACE TEMP TABLE kept AS " + sql)
def forget(): db.execute("DROP TABLE IF EXISTS kept")
def as_arrow(result): return fetch("FROM kept") if result is None else result`,
  Polars: "import polars as pl",
  pyarrow: "import pyarrow as pa",
  Perspective: "import perspective, pyarrow as pa",
  Deephaven: `
import socket
from deephaven_server import Server
with socket.create_server(("127.0.0.1", 0)) as free: port = free.getsockname()[1]
Server(host="127.0.0.1", port=port, jvm_args=["-Xmx10g", "-DQueryTable.memoizeResults=false"]).start()
import deephaven
from deephaven import agg, parquet
from deephaven.arrow import to_arrow as as_arrow
from deephaven.table import keyed_transpose`,
};

export type PeerName = keyof typeof SET_UP;
export const PEER_NAMES = Object.keys(SET_UP) as PeerName[];

export function isInstalled(name: PeerName): boolean {
  return name !== "Deephaven" || DEEPHAVEN_PYTHON !== undefined;
}

/** Another engine, in a Python process of its own. */
export async function startPeer(name: PeerName) {
  const python =
    name === "Deephaven" ? DEEPHAVEN_PYTHON : await testPython(new URL("../requirements.txt", import.meta.url));
  const child = spawn(python, [fileURLToPath(new URL("peer.py", import.meta.url))], {
    stdio: ["pipe", "pipe", "ignore"],
  });
  const exited = once(child, "exit");
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  async function ask(request) {
    child.stdin.write(`${JSON.stringify(request)}\n`);
    const { value, error } = JSON.parse((await lines.next()).value ?? '{"error": "It exited."}');
    if (error !== undefined) throw new Error(`${name}: ${error}`);
    return value;
  }
  const peer = {
    /** Runs Python, and gives the value of its last line. */
    run: (code: string) => ask({ do: "run", code }),
    /** Runs Python, keeps the value of its last line as the result, and gives the milliseconds that it took. */
    time: (code: string): Promise<number> => ask({ do: "time", code }),
    /** The columns in which the last result differs from an Arrow IPC stream. */
    differences: (path: string, ordered: boolean): Promise<string[]> => ask({ do: "check", path, ordered }),
    async stop() {
      child.stdin.end();
      await exited;
    },
  };
  await peer.run(SET_UP[name]);
  return peer;
}

export type Peer = Awaited<ReturnType<typeof startPeer>>;
