/** Runs a command that reads a table. */
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { addAbortSignal } from "node:stream";
import type { Database } from "../../client/database.js";
import type { TableDefinition } from "../../client/definition.js";
import type { CsvOptions } from "../../client/files.js";
import type { Table } from "../../client/table.js";
import { suggest } from "../../errors/suggest.js";
import { invalid, TranseptError } from "../../errors/transept-error.js";
import { TableService } from "../../proto/gen/transept/v1/tables_pb.js";
import { schemaFromIpc } from "../../workers/codecs/arrow/decode.js";
import { typeName } from "../../workers/columns/types.js";
import { output } from "./output.js";
import type { OutputFlags } from "./output-flags.js";
import { Progress } from "./progress.js";
import { applyQuery, type QueryFlags } from "./query.js";

interface TableFlags extends QueryFlags, OutputFlags, CsvOptions {
  readonly type?: TableDefinition;
  readonly null?: readonly string[];
  readonly follow?: boolean;
  readonly server?: string;
  readonly token?: string;
  readonly workers?: number;
  readonly maxMemory?: number;
}

/** What a shell reports for a command that the signal ended. */
const SIGNAL_STATUSES = { SIGINT: 130, SIGTERM: 143 };

async function openDatabase({ server, token, workers, maxMemory }: TableFlags, signal: AbortSignal): Promise<Database> {
  if (server !== undefined) return (await import("../../client/node/connect.js")).connect(server, { token, signal });
  const [{ closeState, createState }, { connectInProcess }] = await Promise.all([
    import("../state.js"),
    import("./in-process.js"),
  ]);
  const access = { dataDir: ".", allowedHosts: [], unrestricted: true };
  const silent = { info: () => undefined, error: () => undefined };
  const state = createState({ ...access, workers, maxMemory, token: undefined, leaseMillis: 0 }, silent);
  return connectInProcess(state, () => closeState(state));
}

function csvOptionsOf(flags: TableFlags): CsvOptions {
  const { delimiter, quote, encoding, headerRow, headless, skipRows, dateOrder, decimalMark } = flags;
  const { allowMissingColumns, ignoreExcessColumns, type: header, null: nullValues } = flags;
  const spelling = { delimiter, quote, encoding, dateOrder, decimalMark, nullValues };
  return { ...spelling, header, headerRow, headless, skipRows, allowMissingColumns, ignoreExcessColumns };
}

async function openRemote(db: Database, input: string, csv: CsvOptions, signal: AbortSignal): Promise<Table> {
  const names = (await db.list({ signal })).map(({ name }) => name);
  if (names.includes(input) && Object.values(csv).every((value) => value === undefined)) return db.table(input);
  const file = db.readFile(input, csv);
  await file.schema({ signal }).catch((caught: TranseptError) => {
    if (caught.code !== "NOT_FOUND" || names.length === 0) throw caught;
    throw new TranseptError(
      "NOT_FOUND",
      `The server has no table or file ${JSON.stringify(input)}. ${suggest(input, names)}`,
    );
  });
  return file;
}

async function openInput(db: Database, input: string, flags: TableFlags, signal: AbortSignal): Promise<Table> {
  const csv = csvOptionsOf(flags);
  if (input === "-") {
    if (process.stdin.isTTY) throw invalid("Standard input is a terminal. Pipe a file in, or name one.");
    return db.uploadFile(addAbortSignal(signal, process.stdin), { ...csv, name: "standard input", signal });
  }
  if (flags.server !== undefined) return openRemote(db, input, csv, signal);
  // A pipe, such as the shell's <(...), can be read only once.
  const found = await stat(input).catch(() => undefined);
  if (found?.isFIFO()) return db.uploadFile(createReadStream(input, { signal }), { ...csv, name: input, signal });
  return db.readFile(input, csv);
}

async function schemaTable(db: Database, { node }: Table, signal: AbortSignal): Promise<Table> {
  const { info } = await node.connection.call(
    TableService.method.describe,
    { plan: await node.plan({ signal }) },
    { signal },
  );
  const { fields } = schemaFromIpc(info?.schema ?? new Uint8Array());
  return db.newTable({ Column: fields.map(({ name }) => name), Type: fields.map(({ type }) => typeName(type)) });
}

/** Aborts when the user interrupts, so that a write is undone. A failure of standard output ends the process. */
function stopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const [name, status] of Object.entries(SIGNAL_STATUSES)) {
    process.once(name, () => {
      process.exitCode = status;
      stop.abort(new TranseptError("CANCELLED", "Interrupted."));
    });
  }
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    // Whatever was reading, such as head, has all that it wants.
    if (error.code === "EPIPE") process.exit(0);
    process.stderr.write(`transept: Cannot write to standard output (${error.message}).\n`, () => process.exit(1));
  });
  return stop.signal;
}

export async function runTableCommand(command: string, input: string, flags: TableFlags): Promise<void> {
  const signal = stopSignal();
  const db = await openDatabase(flags, signal);
  const progress = new Progress();
  try {
    const source = await openInput(db, input, flags, signal);
    const result = await applyQuery(source, command === "agg" || command === "transpose", flags, { signal });
    if (flags.follow) {
      progress.stop();
      await (await import("./follow.js")).follow(db, result, flags, { signal });
    } else if (command !== "schema") await output(result, flags, progress, { signal });
    else await output(await schemaTable(db, result, signal), { ...flags, head: 2 ** 30 }, progress, { signal });
  } catch (caught) {
    throw signal.aborted ? signal.reason : caught;
  } finally {
    progress.stop();
    await db.close();
  }
}
