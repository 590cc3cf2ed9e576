import { randomBytes } from "node:crypto";
import { constants } from "node:os";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { LevelWithSilent } from "pino";
import { DEFAULT_LIMITS } from "../../errors/limits.js";
import type { RunningServer, ServerOptions } from "../server.js";
import type { FirstTableFlags } from "./first-tables.js";
import { memorySize, messageSize, notEmpty, pair, wholeNumber } from "./flags.js";

interface ServeFlags extends FirstTableFlags {
  host: string;
  port: number;
  httpPort?: number;
  token?: string;
  auth: boolean;
  functions?: string;
  tlsCert?: string;
  tlsKey?: string;
  allowHost?: string[];
  workers?: number;
  maxMemory?: number;
  maxMessageSize?: number;
  maxSessions: number;
  maxSubscriptions: number;
  maxQueued: number;
  sessionLease: number;
  logLevel: LevelWithSilent;
  stopGrace: number;
  embedded?: boolean;
}

const LOG_LEVELS = ["trace", "debug", "info", "warn", "error", "fatal", "silent"];
const HTTP_PORT = 10001;
const DAY_SECONDS = 86_400;

const EXAMPLES = `
Each flag has a variable: TRANSEPT_ and its name in capitals, as in TRANSEPT_DATA_DIR. Commas separate several values.

Examples:
  transept serve --port 10000 --data-dir /data --table trades=trades/
  TRANSEPT_TOKEN=secret transept serve --host 0.0.0.0 --max-memory 8GiB`;

function flag(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`TRANSEPT_${option.name().replaceAll("-", "_").toUpperCase()}`);
}

function countLimit(name: string, description: string, byDefault: number): Option {
  return flag(`${name} <count>`, description).argParser(wholeNumber(1)).default(byDefault);
}

/** A header carries the token, and cannot carry just any text. */
function parseToken(text: string): string {
  if (!/^[!-~]([ -~]*[!-~])?$/.test(text))
    throw new InvalidArgumentError("Give printable ASCII, with no space at either end.");
  return text;
}

function addHosts(text: string, earlier: string[] = []): string[] {
  const hosts = text.split(",").map((host) => host.trim());
  if (!hosts.every((host) => /^[\w.:[\]-]+$/.test(host)))
    throw new InvalidArgumentError("Write it as HOST or HOST:PORT.");
  return [...earlier, ...hosts];
}

function addTables(text: string, earlier: [string, string][] = []): [string, string][] {
  const tables = [...earlier, ...text.split(/,(?=[^,=/]+=)/).map(pair("NAME=PATH"))];
  if (new Map(tables).size < tables.length) throw new InvalidArgumentError("Give each table a name of its own.");
  return tables;
}

/** An empty variable is not set. Nor is a switch's that says no: commander would take any value for yes. */
function tidyEnvironment(command: Command): void {
  for (const { envVar, required } of command.options) {
    const value = envVar === undefined ? undefined : process.env[envVar];
    if (envVar === undefined || value === undefined) continue;
    if (value === "" || (!required && /^(0|false|no|off)$/i.test(value))) delete process.env[envVar];
    else if (!required && !/^(1|true|yes|on)$/i.test(value)) command.error(`error: Set ${envVar} to true or false.`);
  }
}

/** Where both are set, a flag overrides a variable. */
function chooseToken({ auth, token }: ServeFlags, command: Command): string | undefined {
  if (auth) return token ?? randomBytes(24).toString("base64url");
  const [authSource, tokenSource] = ["auth", "token"].map((name) => command.getOptionValueSource(name));
  if (authSource === tokenSource) command.error("error: --token and --no-auth contradict each other. Drop one.");
  return tokenSource === "cli" ? token : undefined;
}

function chooseTls({ tlsCert: cert, tlsKey: key }: ServeFlags, command: Command): ServerOptions["tls"] {
  if (cert !== undefined && key !== undefined) return { cert, key };
  if (cert !== key) command.error("error: --tls-cert and --tls-key go together. Give both, or neither.");
  return undefined;
}

/** A second signal, or one before the server is ready, ends it at once. A container's first process has no default. */
function stopOnSignal(graceSeconds: number): (server: RunningServer) => void {
  let running: RunningServer | undefined;
  for (const name of ["SIGTERM", "SIGINT"] as const) {
    process.on(name, () => {
      if (running === undefined) process.exit(128 + constants.signals[name]);
      void running.stop(graceSeconds * 1000).then(() => process.exit(0));
      running = undefined;
    });
  }
  return (server) => {
    running = server;
  };
}

async function serve(flags: ServeFlags, command: Command): Promise<void> {
  const token = chooseToken(flags, command);
  const tls = chooseTls(flags, command);
  const noteRunning = flags.embedded ? undefined : stopOnSignal(flags.stopGrace);
  const { startServer } = await import("../server.js");
  const server = await startServer({
    ...flags,
    token,
    tls,
    httpPort: flags.embedded ? undefined : (flags.httpPort ?? (flags.port === 0 ? 0 : HTTP_PORT)),
    allowedHosts: flags.allowHost ?? [],
    unrestricted: flags.embedded === true,
    leaseMillis: flags.embedded ? 0 : flags.sessionLease * 1000,
    async prepare(state) {
      if (flags.functions !== undefined)
        await (await import("../io/install-modules.js")).installModules(flags.functions, state.pool);
      if (flags.demo || flags.table || flags.app)
        await (await import("./first-tables.js")).publishFirstTables(flags, state);
    },
  });
  noteRunning?.(server);
  if (token !== flags.token && token !== undefined) process.stderr.write(`token: ${token}\n`);
  const fragment = token === undefined ? "" : `#token=${encodeURIComponent(token)}`;
  // A browser will not open the address that means every interface.
  const page = server.httpUrl?.replace(/\/\/(0\.0\.0\.0|\[::\]):/, "//localhost:");
  const consoleLine = page === undefined ? "" : `console on ${page}/${fragment}\n`;
  process.stdout.write(`listening on ${server.url}\n${consoleLine}`);
  // The parent holds the other end of standard input, which closes however the parent ends.
  if (flags.embedded) process.stdin.on("close", () => process.exit()).resume();
}

export function addServeCommand(program: Command): void {
  const command = program
    .command("serve")
    .description("run the server")
    .addOption(flag("--host <host>", "the address to listen on").argParser(notEmpty).default("127.0.0.1"))
    .addOption(
      flag("--port <port>", "the gRPC and Flight port; 0 picks a free one")
        .argParser(wholeNumber(0, 65535))
        .default(10000),
    )
    .addOption(
      flag("--http-port <port>", `the console's port (default: ${HTTP_PORT}, or a free one with --port 0)`).argParser(
        wholeNumber(0, 65535),
      ),
    )
    .addOption(flag("--token <token>", "the token that every call needs (default: a random one)").argParser(parseToken))
    .addOption(flag("--no-auth", "serve calls without a token"))
    .addOption(
      flag("--tls-cert <file>", "a PEM certificate chain, which turns on TLS for both ports").argParser(notEmpty),
    )
    .addOption(flag("--tls-key <file>", "its PEM private key").argParser(notEmpty))
    .addOption(
      flag("--data-dir <dir>", "the directory that clients may read and write").argParser(notEmpty).default("."),
    )
    .addOption(
      flag("--allow-host <host[:port]>", "a Kafka broker or S3 endpoint that clients may name").argParser(addHosts),
    )
    .addOption(flag("--table <name=path>", "publish a file or a Parquet directory at the start").argParser(addTables))
    .addOption(flag("--functions <dir>", "a directory of modules with functions and codecs").argParser(notEmpty))
    .addOption(flag("--app <file>", "a module whose default export makes tables at the start").argParser(notEmpty))
    .addOption(flag("--demo", "publish sample tables that tick: trades, trades_by_sym and volume_by_exchange"))
    .addOption(
      flag("--workers <count>", "threads in the pool (default: one for each core)").argParser(wholeNumber(1, 1024)),
    )
    .addOption(
      flag("--max-memory <size>", "the memory budget, such as 4GiB (default: 80% of memory)").argParser(memorySize),
    )
    .addOption(
      flag("--max-message-size <size>", "the largest message (default: a quarter of the budget)").argParser(
        messageSize,
      ),
    )
    .addOption(countLimit("--max-sessions", "the most open sessions", DEFAULT_LIMITS.maxSessions))
    .addOption(countLimit("--max-subscriptions", "the most subscriptions", DEFAULT_LIMITS.maxSubscriptions))
    .addOption(countLimit("--max-queued", "the most requests that wait for a thread", DEFAULT_LIMITS.maxQueued))
    .addOption(
      flag("--session-lease <seconds>", "how long a silent session lasts")
        .argParser(wholeNumber(1, DAY_SECONDS))
        .default(60),
    )
    .addOption(
      flag("--stop-grace <seconds>", "how long calls get to finish after SIGTERM")
        .argParser(wholeNumber(0, DAY_SECONDS))
        .default(8),
    )
    .addOption(flag("--log-level <level>", "the least level to log").choices(LOG_LEVELS).default("info"))
    .addOption(new Option("--embedded", "serve the parent process alone, and end with it").hideHelp())
    .addHelpText("after", EXAMPLES)
    .action(serve);
  program.hook("preSubcommand", (_, chosen) => {
    if (chosen === command) tidyEnvironment(command);
  });
}
