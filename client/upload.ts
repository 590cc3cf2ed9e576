import { TableService } from "../proto/gen/transept/v1/tables_pb.js";
import type { Connection } from "./connection.js";
import type { StepSource } from "./plan-node.js";

/** A smaller table travels inside each plan that uses it, which costs less than a call of its own. */
const MOST_INLINE_BYTES = 64 << 10;
/** @internal */
export const PIECE_BYTES = 2 << 20;

/** The step for a table in Arrow IPC form. A large one is uploaded when it is first used. */
export function uploadStep(connection: Connection, ipc: Uint8Array): StepSource {
  if (ipc.length <= MOST_INLINE_BYTES) return { op: { case: "inline", value: { arrow: ipc } } };
  return async (handle, options) => {
    for (let offset = 0; offset < ipc.length; offset += PIECE_BYTES) {
      const end = offset + PIECE_BYTES;
      const piece = { handle, arrow: ipc.subarray(offset, end), offset: BigInt(offset), last: end >= ipc.length };
      await connection.call(TableService.method.upload, piece, options);
    }
    return { op: { case: "held", value: {} } };
  };
}
