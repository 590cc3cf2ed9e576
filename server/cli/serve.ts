import { randomBytes } from "node:crypto";
import { availableParallelism, totalmem } from "node:os";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { LevelWithSilent } from "pino";
import { startServer } from "../server.js";

interface ServeFlags {
  host: string;
  port: number;
  token?: string;
  auth: boolean;
  dataDir: string;
  allowHost?: string[];
  workers: number;
  maxMemory?: number;
  sessionLease: number;
  logLevel: LevelWithSilent;
  embedded?: boolean;
}

function parseCount(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("Give a whole number.");
  return Number(text);
}

function parseBytes(text: string): number {
  const [, amount, prefix, binary] = /^([\d.]+) *(?:([KMGT])(i)?)?B?$/i.exec(text) ?? [];
  if (!(Number(amount) > 0)) throw new InvalidArgumentError("Give a size such as 512MiB or 4GB.");
  return Number(amount) * (binary ? 1024 : 1000) ** (prefix ? "KMGT".indexOf(prefix.toUpperCase()) + 1 : 0);
}

function flag(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`TRANSEPT_${option.name().replaceAll("-", "_").toUpperCase()}`);
}

async function serve(flags: ServeFlags): Promise<void> {
  const token = flags.auth ? (flags.token ?? randomBytes(24).toString("base64url")) : undefined;
  const server = await startServer({
    ...flags,
    token,
    allowedHosts: flags.allowHost ?? [],
    unrestricted: flags.embedded === true,
    maxMemory: flags.maxMemory ?? 0.8 * Math.min(totalmem(), process.constrainedMemory() || totalmem()),
    leaseMillis: flags.embedded ? 0 : flags.sessionLease * 1000,
  });
  if (token !== flags.token && token !== undefined) process.stderr.write(`token: ${token}\n`);
  process.stdout.write(`listening on ${server.url}\n`);
  // The parent holds the other end of standard input, which closes however the parent ends.
  if (flags.embedded) process.stdin.on("close", () => process.exit()).resume();
}

export function addServeCommand(program: Command): void {
  program
    .command("serve")
    .description("run the server")
    .addOption(flag("--host <host>", "the address to listen on").default("127.0.0.1"))
    .addOption(
      flag("--port <port>", "the gRPC and Flight port; 0 picks a free one").argParser(parseCount).default(10000),
    )
    .addOption(flag("--token <token>", "the token that every call needs (default: a random one)"))
    .addOption(flag("--no-auth", "serve calls without a token"))
    .addOption(flag("--data-dir <dir>", "the directory that clients may read and write").default("."))
    .addOption(flag("--allow-host <host...>", "a Kafka broker or S3 endpoint that clients may name"))
    .addOption(flag("--workers <count>", "threads in the pool").argParser(parseCount).default(availableParallelism()))
    .addOption(flag("--max-memory <size>", "the memory budget, such as 4GiB").argParser(parseBytes))
    .addOption(flag("--session-lease <seconds>", "how long a silent session lasts").argParser(parseCount).default(60))
    .addOption(flag("--log-level <level>", "the least level to log").default("info"))
    .addOption(new Option("--embedded", "serve the parent process alone, and end with it").hideHelp())
    .action(serve);
}
