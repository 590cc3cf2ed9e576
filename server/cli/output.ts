import { once } from "node:events";
import { fstatSync } from "node:fs";
import { tableText } from "../../client/rows/show.js";
import type { Table } from "../../client/table.js";
import type { CallOptions } from "../../client/transport.js";
import { formatOfPath, type OutputFlags } from "./output-flags.js";
import type { Progress } from "./progress.js";
import { columnNamesOf, listed } from "./query.js";

/** The names, the rule under them, the summary and the next prompt. */
const OTHER_LINES = 4;

async function writeOut(table: Table, out: string, flags: OutputFlags, options: CallOptions): Promise<void> {
  const { format = "PARQUET", delimiter } = formatOfPath(out) ?? {};
  if (format !== "PARQUET")
    return table.writeFile(out, format, { ...options, delimiter, escapeFormulas: flags.escapeFormulas });
  if (flags.partitionBy === undefined) return table.writeParquet(out, options);
  const partitionBy = await listed(flags.partitionBy, columnNamesOf(table, options));
  return table.writePartitioned(out, { ...options, partitionBy });
}

export async function output(
  table: Table,
  flags: OutputFlags,
  progress: Progress,
  options: CallOptions,
): Promise<void> {
  const { stdout } = process;
  const { out, format = stdout.isTTY ? "table" : "csv", escapeFormulas } = flags;
  if (out !== undefined) return writeOut(table, out, flags, options);
  if (format === "table") {
    const rows = flags.head ?? (stdout.rows ? Math.max(5, stdout.rows - OTHER_LINES) : undefined);
    const text = await tableText(table, { ...options, rows, width: Number(process.env.COLUMNS) || undefined });
    progress.stop();
    stdout.write(`${text}\n`);
    return;
  }
  for await (const piece of table.fetchFile(format === "csv" ? "CSV" : "JSON", { ...options, escapeFormulas })) {
    // Rows on the terminal are progress enough, and a pager would be written over.
    if (!fstatSync(stdout.fd).isFile()) progress.stop();
    if (!stdout.write(piece)) await once(stdout, "drain", options);
  }
}
