/** The right table of a static join, ready to be searched. */
import type { Column } from "../../../workers/columns/column.js";
import { allocate } from "../../../workers/columns/memory.js";
import {
  isSortedKernel,
  type OrderCheck,
  searchStampsKernel,
  sweepStampsKernel,
} from "../../../workers/kernels/joins/as-of.js";
import {
  copyKeysKernel,
  findKeysKernel,
  insertKeysKernel,
  type KeyTable,
  layOutKeysKernel,
  type Probe,
} from "../../../workers/kernels/joins/key-table.js";
import type { MatchRule } from "../../../workers/kernels/joins/match-rule.js";
import type { RowsByKey } from "../../../workers/kernels/joins/matches.js";
import type { Context } from "../context.js";
import { type Grouping, groupRows, rowsByGroup } from "../grouping.js";
import { Lazy } from "../lazy.js";
import { sortedRows } from "../rows/sorted-rows.js";
import { fieldIndex } from "../schema.js";
import { gather, gatherIds, Table } from "../table.js";
import type { JoinColumns, Match } from "./join-columns.js";

type StampedRows = RowsByKey & { readonly stamps: Column };

/** Each task of a sweep walks the whole right table, which pays only where that has few rows for each left one. */
const MOST_SWEPT_PER_ROW = 8;

/** Each piece is made when a join first needs it. */
export class RightSide {
  readonly grouping: Lazy<Grouping>;
  readonly rowsByKey = new Lazy<RowsByKey>(async (context) => rowsByGroup(await this.grouping.load(context), context));
  readonly #stamps: Lazy<Column>;
  readonly #isInOrder = new Lazy(async (context) => isSorted({ stamps: await this.#stamps.load(context) }, context));
  /** Each key's rows in order of stamp, with ties as the table has them. */
  readonly #rowsByStamp = new Lazy<StampedRows>(async (context) =>
    orderByStamp(await this.grouping.load(context), await this.#stamps.load(context), context),
  );
  readonly #keys: readonly Match[];
  readonly #keyTable: Lazy<KeyTable>;

  constructor(left: Table, right: Table, keys: readonly Match[], stamp?: Match) {
    this.#keys = withoutRepeats(keys, left, right);
    const names = this.#keys.map((key) => key.right);
    this.grouping = new Lazy(async (context) => groupRows(await right.load(context, names), right.size, context));
    this.#keyTable = new Lazy(async (context) =>
      buildKeyTable(await right.load(context, names), (await this.grouping.load(context)).firstRows, context),
    );
    this.#stamps = new Lazy(async (context) => (await right.load(context, stamp && [stamp.right]))[0]);
  }

  /** The number of each left row's key, or `NO_ROW` where the right table lacks it. */
  async findKeys(left: Table, context: Context): Promise<Uint32Array> {
    await context.reserve(left.size * 4, `A join of ${left.size} rows`);
    const found = allocate(Uint32Array, left.size);
    const names = this.#keys.map((key) => key.left);
    const [columns, table] = await Promise.all([left.load(context, names), this.#keyTable.load(context)]);
    const probes = columns.map(toProbe);
    await context.runOver(findKeysKernel, { table, probes, found }, left.size);
    return found;
  }

  /** Replaces the key numbers in `found` with the right rows that the stamps pick. */
  async matchStamps(found: Uint32Array, leftStamps: Column, rule: MatchRule, context: Context): Promise<void> {
    const matching = { leftStamps, rule, found };
    const [rightStamps, { ids, firstRows }] = await Promise.all([
      this.#stamps.load(context),
      this.grouping.load(context),
    ]);
    const canSweep =
      ids.length <= found.length * MOST_SWEPT_PER_ROW &&
      (await this.#isInOrder.load(context)) &&
      (await isSorted({ stamps: leftStamps }, context));
    if (canSweep) {
      const sweep = { ...matching, rightStamps, keyOf: ids, keyCount: firstRows.length };
      await context.runOver(sweepStampsKernel, sweep, found.length, found.length + ids.length);
    } else {
      const search = { ...matching, ...(await this.#rowsByStamp.load(context)) };
      await context.runOver(searchStampsKernel, search, found.length);
    }
  }
}

/** Makes the right side of one join once, however many parts of a scan it is joined to. */
export function rightSides(): (left: Table, right: Table, keys: readonly Match[], stamp?: Match) => RightSide {
  const sides = new WeakMap<Table, RightSide>();
  return (left, right, keys, stamp) => {
    const side = sides.get(right) ?? new RightSide(left, right, keys, stamp);
    sides.set(right, side);
    return side;
  };
}

/** A partitioned table's hidden keys are often the very columns that the caller names. */
function withoutRepeats(keys: readonly Match[], left: Table, right: Table): Match[] {
  const columnOf = (table: Table, name: string): unknown => table.columns[fieldIndex(table.fields, name)];
  const isSame = (a: Match, b: Match): boolean =>
    columnOf(left, a.left) === columnOf(left, b.left) && columnOf(right, a.right) === columnOf(right, b.right);
  return keys.filter((key, at) => !keys.slice(0, at).some((earlier) => isSame(earlier, key)));
}

function toProbe(column: Column): Probe {
  const entries = column.dictionary?.size ?? Number.POSITIVE_INFINITY;
  return { column, knownWords: entries <= column.length * 4 ? allocate(Int32Array, entries) : null };
}

async function buildKeyTable(columns: readonly Column[], rows: Uint32Array, context: Context): Promise<KeyTable> {
  const copies = columns.map((column) => ({ column, rows }));
  const keys = await context.runAll(copyKeysKernel, copies, rows.length);
  const table = await context.run(layOutKeysKernel, { keys, count: rows.length }, rows.length);
  await context.runOver(insertKeysKernel, { table }, rows.length);
  return table;
}

async function isSorted(check: Omit<OrderCheck, "backlog">, context: Context): Promise<boolean> {
  return !(await context.runOver(isSortedKernel, check, check.stamps.length)).includes(false);
}

async function orderByStamp(grouping: Grouping, column: Column, context: Context): Promise<StampedRows> {
  const { offsets, rows } = await rowsByGroup(grouping, context);
  const asGiven = { offsets, rows, stamps: await gather(column, rows, context) };
  if (await isSorted({ stamps: asGiven.stamps, byKey: { rows, keyOf: grouping.ids } }, context)) return asGiven;
  const byStamp = await sortedRows([column], context);
  const regrouped = await rowsByGroup({ ...grouping, ids: await gatherIds(grouping.ids, byStamp, context) }, context);
  const sorted = await gatherIds(byStamp, regrouped.rows, context);
  return { offsets, rows: sorted, stamps: await gather(column, sorted, context) };
}

/** The left table's columns, and then the added ones of the listed right rows. */
export function joinedTable(left: Table, right: Table, { added, fields }: JoinColumns, rightRows: Uint32Array): Table {
  const { columns } = right.take(rightRows);
  const additions = added.map((name) => columns[fieldIndex(right.fields, name)]);
  return new Table(fields, rightRows.length, [...left.columns, ...additions]);
}
