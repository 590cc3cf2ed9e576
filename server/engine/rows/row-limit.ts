import { TranseptError } from "../../../errors/transept-error.js";
import { NO_ROW } from "../../../workers/columns/column.js";

/** Refuses more rows than 32-bit ids can number. `what` starts the message. */
export function requireRowsFit(rows: number, what: string): void {
  if (rows <= NO_ROW) return;
  throw new TranseptError(
    "RESOURCE_EXHAUSTED",
    `${what} would have ${rows} rows, and a table in memory can have ${NO_ROW}. Ask for fewer.`,
  );
}
