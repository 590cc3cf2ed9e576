/** The first and the last rows. Of a blink table, they are the first and the last of all that have passed through. */
import { NO_IDS } from "../../../workers/live/id-list.js";
import { createKeyIndex } from "../../../workers/live/key-index.js";
import { firstRowsKernel, type Quotas } from "../../../workers/live/rows/first-rows.js";
import type { Context } from "../context.js";
import { currentOf, NO_CHANGE } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import type { LiveOperator } from "../live/operator.js";
import type { Operation } from "../operation.js";
import { TO_APPEND_ONLY } from "../sources/retention.js";
import { ring } from "../sources/ring.js";
import { slice } from "./slice.js";

export function head(rows: number, within: readonly string[] = []): Operation {
  const window = slice({ by: "position", start: 0, stop: rows }, within);
  return {
    ...window,
    follow: ([parent], context) =>
      parent.retention === "blink" ? followFirstRows(parent, rows, within, context) : window.follow([parent], context),
  };
}

export function tail(rows: number, within: readonly string[] = []): Operation {
  if (rows === 0) return head(0, within);
  const window = slice({ by: "position", start: -rows, stop: Number.POSITIVE_INFINITY }, within);
  return {
    ...window,
    follow([parent], context) {
      const operation = parent.retention === "blink" ? ring({ capacity: rows, initialize: true, within }) : window;
      return operation.follow([parent], context);
    },
  };
}

async function followFirstRows(
  parent: LiveTable,
  limit: number,
  within: readonly string[],
  context: Context,
): Promise<LiveOperator> {
  const keeper = await TO_APPEND_ONLY.follow([parent], context);
  const keys = parent.columnsNamed(within);
  let quotas: Quotas = { keys: createKeyIndex(keys.map((key) => key.current.type)), used: NO_IDS };
  return {
    ...keeper,
    async tick([{ added: rows }], ticking) {
      const found = await ticking.run(
        firstRowsKernel,
        { quotas, limit, keyColumns: currentOf(keys), rows },
        rows.length,
      );
      quotas = found.quotas;
      return keeper.tick([{ ...NO_CHANGE, added: found.allowed }], ticking);
    },
  };
}
