import { TranseptError } from "../../../errors/transept-error.js";
import type { Field } from "../../../workers/columns/types.js";
import type { Context } from "../../engine/context.js";
import type { Table } from "../../engine/table.js";

/** An Arrow IPC stream with these fields and no batches. */
export function ipcSchema(_fields: readonly Field[]): Uint8Array {
  throw new TranseptError("UNIMPLEMENTED", "The Arrow codec is missing.");
}

/** One Arrow IPC stream of the parts, which share their fields, in pieces of a megabyte or two. */
export function ipcStream(
  _parts: AsyncIterable<Table> | Iterable<Table>,
  _context: Context,
): AsyncGenerator<Uint8Array> {
  throw new TranseptError("UNIMPLEMENTED", "The Arrow codec is missing.");
}
