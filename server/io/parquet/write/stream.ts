/** A Parquet file as bytes for a client, with no storage behind it. */
import { TransformStream } from "node:stream/web";
import type { Context } from "../../../engine/context.js";
import type { Scan } from "../../../engine/scan.js";
import type { Table } from "../../../engine/table.js";
import type { NewFile } from "../../storage/changes.js";
import { FileWriter } from "./file-writer.js";
import { formatOf } from "./format.js";
import { rowGroupsOf } from "./row-groups.js";

const DEFAULT_OPTIONS = { columnInstructions: [], generateMetadataFiles: false, indexColumns: [] };
const MOST_PIECE_BYTES = 1 << 20;

/** The writer waits while the bytes are not being read, and stops once the reader has left. */
export async function* parquetBytes(rows: Table | Scan, context: Context): AsyncGenerator<Uint8Array> {
  const format = await formatOf(rows.fields, [], DEFAULT_OPTIONS, context);
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
  const sink = writable.getWriter();
  const file: NewFile = {
    async append(pieces) {
      for (const piece of pieces) {
        for (let start = 0; start < piece.length; start += MOST_PIECE_BYTES)
          await sink.write(piece.subarray(start, start + MOST_PIECE_BYTES));
      }
    },
    close: () => sink.close(),
  };
  async function write(): Promise<void> {
    const writer = await FileWriter.start(file, format, { context, progress: { rows: 0, files: 0, bytes: 0 } });
    await writer.add(rowGroupsOf(rows, undefined, context));
    await writer.finish([]);
  }
  // The reader sees the failure, unless its leaving was the cause.
  write().catch((caught) => sink.abort(caught).catch(() => undefined));
  yield* readable;
}
