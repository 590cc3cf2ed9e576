/** The part of a table around what is on show, kept up to date by one subscription. */
import { applyDelta } from "../../live/replica.js";
import type { Subscription, Viewport } from "../../live/subscription.js";
import type { TableUpdate } from "../../live/update.js";
import type { Value } from "../../rows/objects.js";
import { type Column, columnsOf } from "../queries/columns.js";
import type { Query } from "../queries/query.js";
import { rowsOf } from "../queries/rows.js";

/** Fetched on each side of what is on show, so that a short scroll needs no call. */
const SPARE_ROWS = 60;
const SPARE_COLUMNS = 16;
const MOST_FROZEN = 3;

export interface Area {
  readonly top: number;
  readonly bottom: number;
  readonly left: number;
  readonly right: number;
}

export class RowWindow {
  /** How many leading columns stay in view, which are the row keys of a transpose. */
  readonly frozen: number;
  columns: readonly Column[];
  size = 0;
  readonly #subscription: Subscription;
  #asked: Area;
  #isMoving = false;
  #rows: Value[][] = [];
  #firstRow = 0;
  /** Where each column that has arrived is in a row, by its position in the table. */
  #places = new Map<number, number>();
  /** What each row was before it was modified, until that has been shown. */
  #earlier = new Map<number, Value[]>();

  constructor({ table, columns }: Query, shown: Area, signal: AbortSignal) {
    this.columns = columns;
    this.frozen = Math.min(
      MOST_FROZEN,
      Math.max(
        0,
        columns.findIndex(({ transposed }) => transposed !== undefined),
      ),
    );
    this.#asked = around(shown);
    this.#subscription = table.subscribe({ signal, viewport: this.#viewport() });
  }

  /** Yields after each change. The server merges the ticks that come while the reader is busy. */
  async *updates(): AsyncGenerator<void> {
    for await (const update of this.#subscription) {
      this.#apply(update);
      yield;
    }
  }

  /** Undefined until it has arrived. */
  cell(row: number, column: number): Value | undefined {
    return this.#rows[row - this.#firstRow]?.[this.#places.get(column) ?? -1];
  }

  hasChanged(row: number, column: number): boolean {
    const before = this.#earlier.get(row)?.[this.#places.get(column) ?? -1];
    const isNested = typeof before === "object" && before !== null;
    return before !== undefined && !isNested && !Object.is(before, this.cell(row, column));
  }

  /** Says what has just been drawn, and moves the viewport when that nears its edge. */
  noteShown(shown: Area): void {
    this.#earlier.clear();
    const [near, asked] = [around(shown, 0.25), this.#asked];
    if (near.top >= asked.top && near.bottom <= asked.bottom && near.left >= asked.left && near.right <= asked.right)
      return;
    this.#asked = around(shown);
    void this.#move();
  }

  #viewport(): Viewport {
    const { top, bottom, left, right } = this.#asked;
    const rows = { firstRow: top, rowCount: bottom - top };
    if (this.frozen === 0) return { ...rows, firstColumn: left, columnCount: right - left };
    const columns = [...this.columns.slice(0, this.frozen), ...this.columns.slice(Math.max(left, this.frozen), right)];
    return { ...rows, columns: columns.map(({ name }) => name) };
  }

  /** One call at a time, since two could arrive in either order. */
  async #move(): Promise<void> {
    if (this.#isMoving) return;
    this.#isMoving = true;
    for (let sent: Area | undefined; sent !== this.#asked; ) {
      sent = this.#asked;
      // Where this fails the subscription has ended, and says why itself.
      await this.#subscription.moveViewport(this.#viewport()).catch(() => undefined);
    }
    this.#isMoving = false;
  }

  #apply(update: TableUpdate): void {
    this.size = update.size;
    if (update.schema.fields.length !== this.columns.length) {
      this.columns = columnsOf(update.schema.fields);
      this.#asked = { ...this.#asked };
      void this.#move();
    }
    if (update.isSnapshot) {
      const { fields } = update.added.schema;
      const named = new Map(this.frozen === 0 ? [] : this.columns.map(({ name }, at) => [name, at]));
      this.#places = new Map(fields.map(({ name }, at) => [named.get(name) ?? update.firstColumn + at, at]));
      [this.#rows, this.#firstRow, this.#earlier] = [rowsOf(update.added), update.firstRow, new Map()];
      return;
    }
    applyDelta(this.#rows, update, rowsOf);
    const { modified } = update.positions;
    this.#earlier = new Map(rowsOf(update.modifiedPrevious).map((row, at) => [this.#firstRow + modified[at], row]));
  }
}

function around({ top, bottom, left, right }: Area, share = 1): Area {
  const [rows, columns] = [SPARE_ROWS * share, SPARE_COLUMNS * share];
  return {
    top: Math.max(0, top - rows),
    bottom: bottom + rows,
    left: Math.max(0, left - columns),
    right: right + columns,
  };
}
