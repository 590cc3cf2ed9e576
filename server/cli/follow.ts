/** `--follow`: a live table redrawn on a terminal, or its changes as CSV or JSON lines. */
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Table as ArrowTable } from "apache-arrow";
import type { Database } from "../../client/database.js";
import type { TableUpdate } from "../../client/live/update.js";
import { objectsFromArrow } from "../../client/rows/objects.js";
import { alignedText } from "../../client/rows/show.js";
import type { Table } from "../../client/table.js";
import type { CallOptions } from "../../client/transport.js";
import { TableService } from "../../proto/gen/transept/v1/tables_pb.js";
import type { OutputFlags } from "./output-flags.js";

const FRAME_MILLIS = 200;
/** The names, the rule under them, the summary and the cursor. */
const OTHER_LINES = 4;
const [HOME, CLEAR_LINE, CLEAR_BELOW] = ["\u001b[H", "\u001b[K", "\u001b[J"];

interface FollowFlags extends OutputFlags {
  readonly sort?: readonly string[];
}

async function print(text: string | Uint8Array, options: CallOptions): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain", options);
}

/** New rows come at the end, so that is the part to show, unless the user chose the order or the first rows. */
async function redraw(table: Table, { head, sort }: FollowFlags, options: CallOptions): Promise<void> {
  const { stdout } = process;
  const rowCount = head ?? Math.max(5, (stdout.rows || 24) - OTHER_LINES);
  const showsEnd = head === undefined && sort === undefined;
  const viewportFor = (size: number) => ({ firstRow: showsEnd ? Math.max(0, size - rowCount) : 0, rowCount });
  const subscription = table.subscribe({ ...options, viewport: viewportFor(await table.size(options)) });
  const plan = await table.node.plan(options);
  const isLive = (await table.node.connection.call(TableService.method.describe, { plan }, options)).info?.live;
  let isWaiting = false;
  for await (const { isSnapshot, added, size } of subscription) {
    if (!isSnapshot) {
      // Moving the viewport, even to where it is, brings a whole frame.
      if (!isWaiting) await subscription.moveViewport(viewportFor(size), options);
      isWaiting = true;
      continue;
    }
    isWaiting = false;
    const text = `${await alignedText(added, size, Number(process.env.COLUMNS) || stdout.columns || 120)}\n`;
    await print(stdout.isTTY ? HOME + text.replaceAll("\n", `${CLEAR_LINE}\n`) + CLEAR_BELOW : `${text}\n`, options);
    if (!isLive) return;
    await sleep(FRAME_MILLIS, undefined, options);
  }
}

function changesOf(update: TableUpdate): (readonly [change: string, rows: ArrowTable])[] {
  if (update.isSnapshot) return [["snapshot", update.added]];
  const kinds = ["removed", "added", "modified"] as const;
  return kinds.map((kind) => [kind, update[kind]] as const).filter(([, rows]) => rows.numRows > 0);
}

/** What JSON has no exact number for is text. */
function exactly(_: string, value: unknown): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
}

async function asCsv(
  db: Database,
  change: string,
  rows: ArrowTable,
  options: CallOptions & OutputFlags,
): Promise<Buffer> {
  let name = "Change";
  while (rows.schema.names.includes(name)) name += "_";
  const source = db.fromArrow(rows);
  const pieces: Uint8Array[] = [];
  const labelled = source.updateView(`${name} = \`${change}\``).moveColumnsUp(name);
  for await (const piece of labelled.fetchFile("CSV", options)) pieces.push(piece);
  await source.close(options);
  return Buffer.concat(pieces);
}

/** Runs until the table fails or the user interrupts. A static table is printed once. */
export async function follow(db: Database, table: Table, flags: FollowFlags, options: CallOptions): Promise<void> {
  const { format = process.stdout.isTTY ? "table" : "csv", escapeFormulas } = flags;
  if (format === "table") return redraw(table, flags, options);
  const csvOptions = { ...options, escapeFormulas };
  let headerBytes = 0;
  for await (const update of table.subscribe(options)) {
    for (const [change, rows] of changesOf(update)) {
      if (format === "json") {
        await print(`${JSON.stringify({ change, rows: objectsFromArrow(rows) }, exactly)}\n`, options);
        continue;
      }
      // Each snapshot has a header, since the columns may have changed.
      if (update.isSnapshot) headerBytes = (await asCsv(db, change, rows.slice(0, 0), csvOptions)).length;
      await print((await asCsv(db, change, rows, csvOptions)).subarray(update.isSnapshot ? 0 : headerBytes), options);
    }
  }
}
