/** Following a table, or a window on it, by the positions of its rows. */
import type { RowRange } from "../../../workers/kernels/kernel.js";
import { NO_IDS } from "../../../workers/live/id-list.js";
import {
  noteTickKernel,
  type RowChanges,
  tableChangesKernel,
  trackRowsKernel,
  type UnsentRows,
  windowChangesKernel,
} from "../../../workers/live/unsent-rows.js";
import type { Context } from "../context.js";
import { type Delta, deltaSize, type LiveColumn, modifiedIn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { Table } from "../table.js";
import type { Change } from "./change.js";
import { bytesOfColumns, type ColumnsInView, type Follower } from "./follower.js";

/** Finding a row's place in the forest costs about as much as visiting this many rows. */
const RANKING_COST = 8;

abstract class RankedFollower implements Follower {
  protected readonly table: LiveTable;
  protected view: ColumnsInView;
  protected unsent: UnsentRows;
  readonly #changed = new Set<LiveColumn>();

  protected constructor(table: LiveTable, view: ColumnsInView, unsent: UnsentRows) {
    this.table = table;
    this.view = view;
    this.unsent = unsent;
  }

  async note(delta: Delta, context: Context): Promise<void> {
    const { unsent, view } = this;
    const seesAll = view.columns.length === this.table.columns.length;
    const modified = seesAll ? delta.modified : modifiedIn(delta, view.columns);
    if (modified.length > 0) for (const column of delta.changed) this.#changed.add(column);
    const previous = unsent.saved.map((_, at) => view.columns[at].previous);
    const tick = { unsent, removed: delta.removed, added: delta.added, modified, previous };
    this.unsent = await context.run(noteTickKernel, tick, deltaSize(delta) * Math.max(1, previous.length / 4));
  }

  abstract changes(context: Context): Promise<Change[] | undefined>;

  protected get rankingCost(): number {
    return (this.unsent.outdated.count + this.unsent.arrived.count) * RANKING_COST;
  }

  protected async toChange(
    rows: RowChanges,
    old: Table,
    read: (rows: Uint32Array) => Table | Promise<Table>,
  ): Promise<Change> {
    const { removed, added, modified, modifiedFrom } = rows;
    const columns = modified.rows.length > 0 ? this.view.namesOf(this.#changed) : [];
    this.#changed.clear();
    return {
      removed: { positions: removed.positions, table: old.take(removed.rows) },
      added: { positions: added.positions, table: await read(added.rows) },
      modified: {
        positions: modified.positions,
        table: await read(modified.rows),
        previous: old.take(modifiedFrom),
        columns,
      },
      size: this.table.size,
    };
  }
}

/** Follows every row. Once the values that it has saved pass the budget, it gives up and asks for a snapshot. */
export class TableFollower extends RankedFollower {
  #budget = 0;
  #hasGivenUp = false;

  static async start(
    table: LiveTable,
    view: ColumnsInView,
    budget: number,
    context: Context,
  ): Promise<[Follower, Table]> {
    const ids = await table.orderedIds(context);
    const task = { ids: table.retention === "append" ? null : ids, size: ids.length };
    const unsent = await context.run(trackRowsKernel, task, task.ids?.length ?? 0);
    const follower = new TableFollower(table, view, { ...unsent, saved: view.blank() });
    follower.#budget = budget;
    return [follower, await view.copy(ids, context)];
  }

  /** One tick is noted whatever its size, so that a subscriber who keeps up is never sent a second snapshot. */
  override async note(delta: Delta, context: Context): Promise<void> {
    if (this.#hasGivenUp) return;
    if (this.unsent.outdated.count === 0 || bytesOfColumns(this.unsent.saved) <= this.#budget)
      return super.note(delta, context);
    this.#hasGivenUp = true;
    this.unsent.saved = [];
  }

  async changes(context: Context): Promise<Change[] | undefined> {
    if (this.#hasGivenUp) return undefined;
    const { unsent, view } = this;
    const old = new Table(view.fields, unsent.outdated.count, unsent.saved);
    const task = { unsent: { ...unsent, saved: [] }, order: this.table.order() };
    const rows = await context.run(tableChangesKernel, task, this.rankingCost);
    this.unsent = { ...rows.unsent, saved: old.size === 0 ? unsent.saved : view.blank() };
    return [await this.toChange(rows, old, (ids) => view.copy(ids, context))];
  }
}

/** Follows a range of positions. It keeps a copy of the rows that it last showed, and so saves no other values. */
export class WindowFollower extends RankedFollower {
  #window: RowRange = { start: 0, end: 0 };
  #shownIds = NO_IDS;
  #shown = Table.empty([]);

  static async start(table: LiveTable, view: ColumnsInView, context: Context): Promise<WindowFollower> {
    const ids = await table.orderedIds(context);
    return new WindowFollower(table, view, await context.run(trackRowsKernel, { ids, size: ids.length }, ids.length));
  }

  /** Gives the rows of another window, at a cost that follows its size and not the table's. */
  async moveTo(window: RowRange, view: ColumnsInView, context: Context): Promise<Table> {
    [this.#window, this.view, this.#shownIds] = [window, view, NO_IDS];
    this.#shown = Table.empty(view.fields);
    await this.changes(context);
    return this.#shown;
  }

  async changes(context: Context): Promise<Change[]> {
    const window = this.#window;
    const task = { unsent: this.unsent, order: this.table.order(), window, shown: this.#shownIds };
    const cost = this.rankingCost + Math.min(window.end - window.start, this.table.size);
    const rows = await context.run(windowChangesKernel, task, cost);
    const old = this.#shown;
    [this.unsent, this.#shownIds] = [rows.unsent, rows.ids];
    if ([rows.removed, rows.added, rows.modified].some(({ positions }) => positions.length > 0))
      this.#shown = await this.view.copy(rows.ids, context);
    return [await this.toChange(rows, old, (positions) => this.#shown.take(positions))];
  }
}
