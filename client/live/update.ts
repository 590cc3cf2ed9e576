import { Table as ArrowTable, type Schema } from "apache-arrow";
import type { SubscribeResponse, UpdateSummary } from "../../proto/gen/transept/v1/subscriptions_pb.js";
import { readArrowTable } from "../arrow.js";

/** One step of a subscription. Its tables have the columns in view, and their rows in the table's order. */
export interface TableUpdate {
  /** Then `added` is all that is in view, and replaces whatever came before. The first update is one. */
  readonly isSnapshot: boolean;
  readonly added: ArrowTable;
  /** With the values that the rows last had. */
  readonly removed: ArrowTable;
  readonly modified: ArrowTable;
  /** The modified rows as they were. */
  readonly modifiedPrevious: ArrowTable;
  /** The columns in which a modified row may differ. */
  readonly modifiedColumns: readonly string[];
  /** Counted from `firstRow`: for removed rows before the update, and for the others after it. A snapshot has none. */
  readonly positions: { readonly added: Uint32Array; readonly removed: Uint32Array; readonly modified: Uint32Array };
  /** The table has gained columns since the last update. */
  readonly columnsChanged: boolean;
  /** The columns and the number of rows of the whole table, whatever is in view. */
  readonly schema: Schema;
  readonly size: number;
  /** Where the viewport starts. */
  readonly firstRow: number;
  readonly firstColumn: number;
}

function joinPositions(pieces: readonly Uint8Array[]): Uint32Array {
  const bytes = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let start = 0;
  for (const piece of pieces) {
    bytes.set(piece, start);
    start += piece.length;
  }
  return new Uint32Array(bytes.buffer);
}

/** @internal The update that these messages make up. `last` is the one before it. */
export function decodeUpdate(
  messages: readonly SubscribeResponse[],
  summary: UpdateSummary,
  last: TableUpdate | undefined,
): TableUpdate {
  const pieces = (field: Exclude<keyof SubscribeResponse, "summary" | `$${string}`>): Uint8Array[] =>
    messages.map((message) => message[field]).filter((piece) => piece.length > 0);
  const decode = (ipc: Uint8Array[]): ArrowTable | undefined => (ipc.length === 0 ? undefined : readArrowTable(ipc));
  const added = decode(pieces("added"));
  const empty = new ArrowTable((added ?? (last as TableUpdate).added).schema);
  const schema = decode(pieces("schema"))?.schema;
  return {
    isSnapshot: summary.snapshot,
    added: added ?? empty,
    removed: decode(pieces("removed")) ?? empty,
    modified: decode(pieces("modified")) ?? empty,
    modifiedPrevious: decode(pieces("modifiedPrevious")) ?? empty,
    modifiedColumns: summary.modifiedColumns,
    positions: {
      added: joinPositions(pieces("addedPositions")),
      removed: joinPositions(pieces("removedPositions")),
      modified: joinPositions(pieces("modifiedPositions")),
    },
    columnsChanged: last !== undefined && schema !== undefined,
    schema: schema ?? (last as TableUpdate).schema,
    size: Number(summary.size),
    firstRow: summary.firstRow,
    firstColumn: summary.firstColumn,
  };
}
