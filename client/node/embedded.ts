import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { invalid, TranseptError } from "../../errors/transept-error.js";

const READY = "listening on ";

export interface EmbeddedOptions {
  /** Threads in the pool. The default is one for each core. */
  readonly workers?: number;
  /** The memory budget, in bytes or as text such as "4GiB". */
  readonly maxMemory?: number | string;
  /** A directory of modules, whose functions query strings can call. They run in the server's threads. */
  readonly functions?: string;
}

/** @internal */
export interface EmbeddedServer {
  readonly url: string;
  readonly token: string;
  stop(): Promise<void>;
}

/** A script that `NODE_OPTIONS` preloads may print first. */
function announcedUrl(output: Readable): Promise<string> {
  return new Promise((resolve) => {
    createInterface(output).on("line", (line) => {
      if (line.startsWith(READY)) resolve(line.slice(READY.length));
    });
  });
}

/** @internal Starts a server in a child process, which ends when this process does. */
export async function startEmbedded({ workers, maxMemory, functions }: EmbeddedOptions): Promise<EmbeddedServer> {
  const token = randomBytes(24).toString("base64url");
  const flags = ["--embedded", "--port", "0", "--log-level", "error"];
  if (workers !== undefined) flags.push("--workers", String(workers));
  if (maxMemory !== undefined) flags.push("--max-memory", String(maxMemory));
  if (functions !== undefined && typeof functions !== "string")
    throw invalid("The option functions names a directory of modules. Give a function to the step that calls it.");
  if (functions !== undefined) flags.push("--functions", functions);
  // Settings meant for a shared server, such as its host or having no token, must not reach a private one.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("TRANSEPT_"));
  const main = fileURLToPath(new URL("../../server/cli/main.js", import.meta.url));
  const child = spawn(process.execPath, [main, "serve", ...flags], {
    // Huge pages make fresh columns several times cheaper to touch, and only the environment can ask for them.
    env: { GLIBC_TUNABLES: "glibc.malloc.hugetlb=1", ...Object.fromEntries(inherited), TRANSEPT_TOKEN: token },
    stdio: ["pipe", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  const url = await Promise.race([announcedUrl(child.stdout), exited.then(() => undefined)]);
  if (url === undefined)
    throw new TranseptError("UNAVAILABLE", "The embedded server did not start. Its reason is on standard error.");
  for (const handle of [child, child.stdin as Socket, child.stdout as Socket]) handle.unref();
  return {
    url,
    token,
    async stop() {
      child.ref();
      child.stdin.destroy();
      await exited;
    },
  };
}
