import { readFileSync } from "node:fs";
import type { Database } from "transept";
import { CACHE } from "../../support/cache.js";
import { startServer } from "../../support/servers.js";

export interface WatchedServer {
  db: Database;
  connect(): Promise<Database>;
  residentMiB(): number;
  /** The most that has been resident since it started. */
  peakMiB(): number;
}

/** Runs work against `transept serve`, whose memory can be watched. Its data directory is the cache. */
export async function withWatchedServer(
  work: (server: WatchedServer) => Promise<void>,
  flags: string[] = [],
): Promise<void> {
  const server = await startServer(["--log-level", "error", "--data-dir", CACHE, ...flags]);
  const status = () => readFileSync(`/proc/${server.process.pid}/status`, "utf8");
  const mebibytes = (line: string) => Number(new RegExp(`${line}:\\s+(\\d+)`).exec(status())[1]) / 1024;
  try {
    const db = await server.connect();
    await work({
      db,
      connect: server.connect,
      residentMiB: () => mebibytes("VmRSS"),
      peakMiB: () => mebibytes("VmHWM"),
    });
    await db.close();
  } finally {
    await server.stop();
  }
}
