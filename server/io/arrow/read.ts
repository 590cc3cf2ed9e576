import { TranseptError } from "../../../errors/transept-error.js";
import type { Context } from "../../engine/context.js";
import type { Table } from "../../engine/table.js";

/** The table in an Arrow IPC stream or file, whose bytes may come in pieces cut anywhere. */
export async function tableFromIpc(_pieces: readonly Uint8Array[], _context: Context): Promise<Table> {
  throw new TranseptError("UNIMPLEMENTED", "The Arrow codec is missing.");
}
