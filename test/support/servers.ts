import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { type ConnectOptions, connect, type Database } from "transept";
import { afterAll } from "vitest";

export const CLI = fileURLToPath(new URL("../../dist/server/cli/main.js", import.meta.url));

/** An embedded server for one test file. Await it at the top of the file. */
export async function embeddedDatabase(options: ConnectOptions = {}): Promise<Database> {
  const db = await connect(options);
  afterAll(() => db.close());
  return db;
}

/** A launcher that first runs a line of shell, such as "ulimit -n 256". */
export const afterShell = (line: string) => ["sh", "-c", `${line} && exec "$@"`, "sh"];

/** `transept serve` on a free loopback port, as an operator would run it. `launcher` is a command that runs it. */
export async function startServer(flags: string[] = [], env = {}, launcher: string[] = []) {
  const token = "test-token";
  const serve = [process.execPath, CLI, "serve", "--port", "0", "--token", token, ...flags];
  const [program, ...args] = [...launcher, ...serve];
  const child = spawn(program, args, {
    env: { ...process.env, ...env },
  });
  let log = "";
  child.stderr.on("data", (bytes) => {
    log += bytes;
  });
  const exited = once(child, "exit");
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const url = /^listening on (.*)$/.exec((await lines.next()).value)?.[1];
  if (url === undefined) throw new Error(`The server did not start: ${await exited.then(() => log)}`);
  const consoleUrl = (await lines.next()).value.replace("console on ", "");
  return {
    url,
    /** With the token, as it is printed. */
    consoleUrl,
    httpUrl: new URL(consoleUrl).origin,
    token,
    process: child,
    log: () => log,
    connect: () => connect(url, { token }),
    async stop() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}
