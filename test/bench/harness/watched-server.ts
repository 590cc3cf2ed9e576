import { readFileSync } from "node:fs";
import type { Database } from "transept";
import { CACHE } from "../../support/python.js";
import { startServer } from "../../support/servers.js";

export interface WatchedServer {
  db: Database;
  connect(): Promise<Database>;
  residentMiB(): number;
}

/** Runs work against `transept serve`, whose memory can be watched. Its data directory is the cache. */
export async function withWatchedServer(work: (server: WatchedServer) => Promise<void>): Promise<void> {
  const server = await startServer(["--log-level", "error", "--data-dir", CACHE]);
  const status = () => readFileSync(`/proc/${server.process.pid}/status`, "utf8");
  try {
    const db = await server.connect();
    await work({ db, connect: server.connect, residentMiB: () => Number(/VmRSS:\s+(\d+)/.exec(status())[1]) / 1024 });
    await db.close();
  } finally {
    await server.stop();
  }
}
