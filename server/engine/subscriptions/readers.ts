/** Where a subscription gets its updates: from a table that changes, or from one that does not. */
import type { TranseptError } from "../../../errors/transept-error.js";
import type { Field } from "../../../workers/columns/types.js";
import type { Context } from "../context.js";
import type { LiveTable } from "../live/live-table.js";
import type { LiveListener } from "../live/operator.js";
import { type Relation, toTable } from "../relation.js";
import { Table } from "../table.js";
import { BlinkFollower } from "./blink-follower.js";
import { type Change, isEmpty, snapshotOf } from "./change.js";
import { ColumnsInView, type Follower } from "./follower.js";
import { TableFollower, WindowFollower } from "./ranked-followers.js";
import { columnsInView, type Viewport } from "./viewport.js";

export interface Update extends Change {
  readonly viewport: Viewport;
  /** All the table's columns: in the first update, and whenever they have changed. */
  readonly fields: readonly Field[] | undefined;
}

export interface Reader {
  /** What the subscriber has not had yet. Another viewport than the last one starts with a snapshot. */
  read(viewport: Viewport, context: Context): Promise<Update[]>;
  close?(): void;
}

/** Loads only the columns in view, and of a scan or a sorted table only what the rows in view need. */
export class StaticReader implements Reader {
  readonly #relation: Relation;
  #table: Table | undefined;

  constructor(relation: Relation) {
    this.#relation = relation;
  }

  async read(viewport: Viewport, context: Context): Promise<Update[]> {
    const isFirst = this.#table === undefined;
    this.#table ??= await toTable(this.#relation, context);
    const { fields, columns, size } = this.#table;
    const positions = columnsInView(viewport, fields);
    const inView = new Table(
      positions.map((at) => fields[at]),
      size,
      positions.map((at) => columns[at]),
    );
    const { start, end } = viewport.rows ?? { start: 0, end: size };
    const snapshot = snapshotOf(inView.slice(Math.min(start, size), Math.min(end, size)), size);
    return [{ ...snapshot, viewport, fields: isFirst ? fields : undefined }];
  }
}

export class LiveReader implements Reader {
  readonly #table: LiveTable;
  readonly #budget: number;
  readonly #listener: LiveListener;
  #follower: Follower | undefined;
  #sent: { viewport: Viewport; columnsInView: number; columns: number; size: number } | undefined;
  #failure: TranseptError | undefined;

  /** `budget` bounds the bytes kept for a subscriber who is behind. `onNews` says that `read` may have something. */
  constructor(table: LiveTable, budget: number, onNews: () => void) {
    this.#table = table.retain();
    this.#budget = budget;
    this.#listener = {
      onDelta: async (delta, context) => {
        await this.#follower?.note(delta, context);
        onNews();
      },
      onFailure: (error) => {
        this.#failure = error;
        // A blink follower has its own copy of the rows that came before the table failed, and they are still owed.
        if (table.failure === undefined || !(this.#follower instanceof BlinkFollower)) this.#follower = undefined;
        onNews();
      },
    };
  }

  read(viewport: Viewport, context: Context): Promise<Update[]> {
    const table = this.#table;
    return table.between(async () => {
      const failure = table.failure ?? this.#failure;
      if (failure !== undefined) return this.#lastUpdates(failure, viewport, context);
      table.listeners.add(this.#listener);
      const sent = this.#sent;
      const positions = columnsInView(viewport, table.fields);
      const isSameView = sent?.viewport === viewport && sent.columnsInView === positions.length;
      const changes = (isSameView && (await this.#follower?.changes(context))) || [
        snapshotOf(await this.#restart(viewport, new ColumnsInView(table, positions), context), table.size),
      ];
      this.#sent = { viewport, columnsInView: positions.length, columns: table.fields.length, size: table.size };
      const fields = sent?.columns === table.fields.length ? undefined : [...table.fields];
      return changes
        .filter((change) => !isEmpty(change) || change.size !== sent?.size || fields !== undefined)
        .map((change, at) => ({ ...change, viewport, fields: at === 0 ? fields : undefined }));
    });
  }

  close(): void {
    this.#table.listeners.delete(this.#listener);
    this.#table.release();
  }

  async #lastUpdates(failure: TranseptError, viewport: Viewport, context: Context): Promise<Update[]> {
    const owed = this.#sent?.viewport === viewport ? await this.#follower?.changes(context) : undefined;
    this.#follower = undefined;
    if (!owed?.length) throw failure;
    this.#listener.onFailure(failure);
    return owed.map((change) => ({ ...change, viewport, fields: undefined }));
  }

  async #restart({ rows }: Viewport, view: ColumnsInView, context: Context): Promise<Table> {
    const table = this.#table;
    if (rows !== undefined) {
      const follower =
        this.#follower instanceof WindowFollower ? this.#follower : await WindowFollower.start(table, view, context);
      this.#follower = follower;
      return follower.moveTo(rows, view, context);
    }
    const kind = table.retention === "blink" ? BlinkFollower : TableFollower;
    const [follower, snapshot] = await kind.start(table, view, this.#budget, context);
    this.#follower = follower;
    return snapshot;
  }
}
