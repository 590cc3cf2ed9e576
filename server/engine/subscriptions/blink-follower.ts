import { TranseptError } from "../../../errors/transept-error.js";
import type { Column } from "../../../workers/columns/column.js";
import { formatBytes } from "../../../workers/columns/memory.js";
import { idRangeKernel, writeColumnsKernel } from "../../../workers/live/table-upkeep.js";
import type { Context } from "../context.js";
import { type Delta, deltaSize } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { Table } from "../table.js";
import type { Change, PlacedTable } from "./change.js";
import { bytesOfColumns, type ColumnsInView, type Follower } from "./follower.js";

/** Follows a blink table. Merging its ticks in the usual way would cancel rows out, so it saves every one of them. */
export class BlinkFollower implements Follower {
  readonly #view: ColumnsInView;
  readonly #budget: number;
  #shown: Table;
  #backlog: Column[];
  #backlogRows = 0;
  /** How many of the backlog's rows the latest tick added, if there has been one. */
  #latestRows: number | undefined;

  private constructor(view: ColumnsInView, budget: number, shown: Table) {
    this.#view = view;
    this.#budget = budget;
    this.#shown = shown;
    this.#backlog = view.blank();
  }

  static async start(
    table: LiveTable,
    view: ColumnsInView,
    budget: number,
    context: Context,
  ): Promise<[Follower, Table]> {
    const shown = await view.copy(await table.orderedIds(context), context);
    return [new BlinkFollower(view, budget, shown), shown];
  }

  async note(delta: Delta, context: Context): Promise<void> {
    if (deltaSize(delta) === 0) return;
    const { added } = delta;
    this.#latestRows = added.length;
    if (added.length === 0) return;
    if (this.#backlogRows > 0 && bytesOfColumns(this.#backlog) > this.#budget) {
      throw new TranseptError(
        "RESOURCE_EXHAUSTED",
        `This subscriber is over ${formatBytes(this.#budget)} behind a blink table, and would miss rows. Read faster, or follow a ring or an aggregation of it.`,
      );
    }
    const start = this.#backlogRows;
    this.#backlogRows += added.length;
    const ids = await context.run(idRangeKernel, { start, end: this.#backlogRows }, added.length / 8);
    const writes = this.#view.columns.map(({ current }, at) => ({
      source: current,
      sourceRows: added,
      target: this.#backlog[at],
      ids,
    }));
    this.#backlog = (
      await context.runAll(
        writeColumnsKernel,
        writes.map((write) => [write]),
        added.length,
      )
    ).flat();
  }

  /** The ticks that were missed as one, and then the latest, which leaves the subscriber's copy equal to the table. */
  async changes(context: Context): Promise<Change[]> {
    if (this.#latestRows === undefined) return [];
    const backlog = new Table(this.#view.fields, this.#backlogRows, this.#backlog);
    const missed = backlog.size - this.#latestRows;
    const latest = backlog.slice(missed, backlog.size);
    [this.#backlog, this.#backlogRows, this.#latestRows] = [this.#view.blank(), 0, undefined];
    const whole = async (table: Table): Promise<PlacedTable> => ({
      table,
      positions: await context.run(idRangeKernel, { start: 0, end: table.size }, table.size / 8),
    });
    const changes: Change[] = [];
    for (const table of missed > 0 ? [backlog.slice(0, missed), latest] : [latest]) {
      changes.push({ removed: await whole(this.#shown), added: await whole(table), size: table.size });
      this.#shown = table;
    }
    return changes;
  }
}
