import { TranseptError } from "../../../errors/transept-error.js";
import { type Column, NO_ROW } from "../../../workers/columns/column.js";
import { allocate, idRange } from "../../../workers/columns/memory.js";
import type { Field } from "../../../workers/columns/types.js";
import { concatKernel } from "../../../workers/kernels/move-rows.js";
import {
  createSpread,
  type Spread,
  type SpreadChanges,
  tickSpreadKernel,
} from "../../../workers/live/aggregates/spread.js";
import type { RowOrder } from "../../../workers/live/row-order.js";
import { keysAt } from "../aggregates/groups.js";
import { LiveGroups } from "../aggregates/live-groups.js";
import type { Context } from "../context.js";
import { describeKey } from "../joins/describe-key.js";
import type { Delta, LiveColumn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import type { LiveOperator } from "../live/operator.js";
import { Store, type Write } from "../live/store.js";
import { sortedRows } from "../rows/sorted-rows.js";
import { namesOf } from "../schema.js";
import { ColumnNamer } from "./column-names.js";
import { requireRoom, type TransposePlan } from "./plan.js";

/** What a tick writes cells from: a column for each output, and the place in them of an absent cell's value. */
interface CellValues {
  readonly columns: readonly Column[];
  readonly blank: number;
}

function writesTo(
  block: readonly LiveColumn[],
  { columns }: CellValues,
  places: Uint32Array,
  ids: Uint32Array,
): Write[] {
  return block.map((column, at) => ({ column, source: columns[at], sourceRows: places, ids }));
}

export class LiveTranspose implements LiveOperator {
  readonly retention = "general";
  readonly store: Store;
  fields: readonly Field[];
  readonly #plan: TransposePlan;
  readonly #groups: LiveGroups;
  readonly #namer: ColumnNamer;
  /** By column key's number, a column for each output. */
  readonly #blocks: LiveColumn[][] = [];
  #spread: Spread;
  #hasTicked = false;

  constructor(parents: readonly LiveTable[], plan: TransposePlan) {
    const [rowTypes, columnTypes] = [plan.rowKeys, plan.columnKeys].map((keys) => keys.map((key) => key.type));
    this.store = new Store(rowTypes, { overwrites: true });
    this.fields = plan.rowKeys;
    this.#plan = plan;
    this.#groups = new LiveGroups(parents, plan.grouping);
    this.#namer = new ColumnNamer(plan);
    this.#spread = createSpread(rowTypes, columnTypes);
  }

  get columns(): readonly LiveColumn[] {
    return this.store.columns;
  }

  order(): RowOrder {
    return { by: "number", numbers: this.#spread.arrivals };
  }

  async tick(deltas: readonly Delta[], context: Context): Promise<Delta> {
    const { rowKeys, newColumnBehavior, fills } = this.#plan;
    const groups = await this.#groups.tick(deltas, context);
    const shown = groups.added.length + groups.modified.length;
    const blank = fills === undefined ? NO_ROW : shown;
    const oldRows = this.#spread.rows.numbers.end;
    const task = {
      spread: this.#spread,
      changes: groups,
      addsColumns: !this.#hasTicked || newColumnBehavior === "ADD",
      blank,
    };
    const { spread, changes } = await context.run(tickSpreadKernel, task, shown + groups.removed.length);
    this.#spread = spread;
    this.#hasTicked = true;
    const columnKeys = groups.keys.slice(rowKeys.length);
    if (newColumnBehavior === "FAIL" && changes.ignoredPlaces.length > 0)
      throw this.#newKeyError(columnKeys, changes.ignoredPlaces[0]);

    const [rows, keys] = [spread.rows.numbers.end, spread.columns.numbers.end];
    // Each cell is held twice: as it is, and as it was.
    await requireRoom(this.#plan, rows, keys, 2 * (rows * keys - oldRows * this.#blocks.length), context);
    const columns = await Promise.all(
      groups.results.map((result, at) =>
        fills === undefined ? result : context.run(concatKernel, [result, fills[at]], shown),
      ),
    );
    const values = { columns, blank };
    await this.#blankOut(this.#blocks, changes.added, values, context);
    if (changes.newColumnPlaces.length > 0) {
      const blocks = await this.#addBlocks(await keysAt(columnKeys, changes.newColumnPlaces, context), context);
      await this.#blankOut(blocks, idRange(0, rows), values, context);
    }
    await this.store.write(groups.keys.slice(0, rowKeys.length), changes.addedPlaces, changes.added, context);
    const { removed, added, modified } = changes;
    return { removed, added, modified, changed: await this.#writeCells(changes, values, context) };
  }

  #newKeyError(keys: readonly Column[], row: number): TranseptError {
    return new TranseptError(
      "FAILED_PRECONDITION",
      `The transpose has no column for the new key ${describeKey(namesOf(this.#plan.columnKeys), keys, row)}. Set new_column_behavior to ADD or IGNORE, or list the key in initial_groups.`,
    );
  }

  /** Appends the columns of new keys, and gives them by key. */
  async #addBlocks(keys: readonly Column[], context: Context): Promise<LiveColumn[][]> {
    const blocks: LiveColumn[][] = new Array(keys[0].length);
    const fields = [...this.fields];
    for (const key of this.#plan.sortsColumns ? await sortedRows(keys, context) : blocks.keys()) {
      const added = this.#namer.fieldsFor(keys, key);
      fields.push(...added);
      blocks[key] = added.map(({ type }) => this.store.addColumn(type, this.#spread.rows.numbers.end));
    }
    this.fields = fields;
    for (const block of blocks) this.#blocks.push(block);
    return blocks;
  }

  async #blankOut(
    blocks: readonly LiveColumn[][],
    rows: Uint32Array,
    values: CellValues,
    context: Context,
  ): Promise<void> {
    if (rows.length === 0) return;
    const places = allocate(Uint32Array, rows.length).fill(values.blank);
    await this.store.writeColumns(
      blocks.flatMap((block) => writesTo(block, values, places, rows)),
      context,
    );
  }

  /** Gives the columns that it wrote to. */
  async #writeCells(
    { offsets, cellRows, cellPlaces }: SpreadChanges,
    values: CellValues,
    context: Context,
  ): Promise<Set<LiveColumn>> {
    const writes: Write[] = [];
    for (let key = 0; key < this.#blocks.length; key++) {
      const [start, end] = [offsets[key], offsets[key + 1]];
      if (start < end)
        writes.push(
          ...writesTo(this.#blocks[key], values, cellPlaces.subarray(start, end), cellRows.subarray(start, end)),
        );
    }
    await this.store.writeColumns(writes, context);
    return new Set(writes.map(({ column }) => column));
  }
}
