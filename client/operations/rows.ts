import { type OneOrMany, toList } from "../values.js";
import { Formulas } from "./formulas.js";

export type SortDirection = "ASCENDING" | "DESCENDING";

export interface SortOptions {
  /** A direction for each column. Without it, all ascend. */
  readonly order?: OneOrMany<SortDirection>;
}

export abstract class Rows<Self> extends Formulas<Self> {
  dropColumns(cols: OneOrMany<string>): Self {
    return this.derive({ op: { case: "dropColumns", value: { cols: toList(cols) } } });
  }

  /** Each is `"New = Old"`. They apply at once, and a column that already has a new name is replaced. */
  renameColumns(cols: OneOrMany<string>): Self {
    return this.derive({ op: { case: "renameColumns", value: { cols: toList(cols) } } });
  }

  /** Puts the columns, in the order given, at position `idx`. `"New = Old"` renames one as well. */
  moveColumns(idx: number, cols: OneOrMany<string>): Self {
    return this.derive({ op: { case: "moveColumns", value: { idx, cols: toList(cols) } } });
  }

  moveColumnsUp(cols: OneOrMany<string>): Self {
    return this.moveColumns(0, cols);
  }

  moveColumnsDown(cols: OneOrMany<string>): Self {
    return this.derive({ op: { case: "moveColumns", value: { cols: toList(cols) } } });
  }

  head(numRows: number): Self {
    return this.derive({ op: { case: "head", value: { numRows } } });
  }

  tail(numRows: number): Self {
    return this.derive({ op: { case: "tail", value: { numRows } } });
  }

  /** The first share of the rows, from 0 to 1, rounded up. */
  headPct(pct: number): Self {
    return this.derive({ op: { case: "headPct", value: { pct } } });
  }

  /** The last share of the rows, from 0 to 1, rounded up. */
  tailPct(pct: number): Self {
    return this.derive({ op: { case: "tailPct", value: { pct } } });
  }

  /** The rows from `start` up to `stop`. Negatives count from the end, and so does a `stop` of 0 after one. */
  slice(start: number, stop: number): Self {
    return this.derive({ op: { case: "slice", value: { start, stop } } });
  }

  /** The rows between two shares, from 0 to 1, each rounded down to a position. */
  slicePct(startPct: number, endPct: number): Self {
    return this.derive({ op: { case: "slicePct", value: { startPct, endPct } } });
  }

  reverse(): Self {
    return this.derive({ op: { case: "reverse", value: {} } });
  }

  /** A stable sort, with null lowest and NaN highest. */
  sort(orderBy: OneOrMany<string>, { order }: SortOptions = {}): Self {
    return this.derive({ op: { case: "sort", value: { orderBy: toList(orderBy), order: toList(order) } } });
  }

  sortDescending(orderBy: OneOrMany<string>): Self {
    return this.sort(orderBy, { order: toList(orderBy).map(() => "DESCENDING") });
  }

  /** A row for each item of these list columns, or of all of them. */
  ungroup(cols?: OneOrMany<string>): Self {
    return this.derive({ op: { case: "ungroup", value: { cols: toList(cols) } } });
  }

  /** The same rows, with their row keys (`k` in a formula) counted afresh. */
  flatten(): Self {
    return this.derive({ op: { case: "flatten", value: {} } });
  }

  /** The table itself: each operation reads what it needs. */
  coalesce(): this {
    return this;
  }
}
