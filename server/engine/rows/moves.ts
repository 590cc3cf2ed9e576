import { splitMovesKernel } from "../../../workers/live/rows/moves.js";
import type { Context } from "../context.js";
import { type Delta, deltaSize, type LiveColumn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";

/** The parent's delta, with each row whose keys have changed as removed and added rather than modified. */
export async function withMoves(
  parent: LiveTable,
  delta: Delta,
  keys: readonly LiveColumn[],
  context: Context,
): Promise<Delta> {
  const { removed, added, modified, changed } = delta;
  const changedKeys = keys.filter((key) => changed.has(key));
  if (modified.length === 0 || changedKeys.length === 0) return delta;
  const task = { removed, added, modified, keys: changedKeys, order: parent.order() };
  return { ...(await context.run(splitMovesKernel, task, deltaSize(delta))), changed };
}
