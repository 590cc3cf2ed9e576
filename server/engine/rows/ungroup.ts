import { invalid } from "../../../errors/transept-error.js";
import { bytesPerRow, type Column, type ListDictionary } from "../../../workers/columns/column.js";
import { allocate } from "../../../workers/columns/memory.js";
import { type Field, typeName } from "../../../workers/columns/types.js";
import {
  countItemsKernel,
  findItemsKernel,
  type ItemPlaces,
  placeItemsKernel,
} from "../../../workers/kernels/list-items.js";
import { createUngroupState, type UngroupedRows, ungroupTickKernel } from "../../../workers/live/rows/ungroup.js";
import type { Context } from "../context.js";
import { currentOf, modifiedIn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { type LiveOperator, onlyAdds } from "../live/operator.js";
import { Store } from "../live/store.js";
import type { Operation } from "../operation.js";
import { fieldIndex } from "../schema.js";
import { gather, LazyColumn, Table } from "../table.js";
import { everyColumn, pickColumns } from "./columns.js";
import { requireRowsFit } from "./row-limit.js";

/** What it takes to say where a row comes from. */
const PLACE_BYTES = 12;

interface Expansion {
  readonly fields: readonly Field[];
  /** The positions of the lists to expand, and their names. */
  readonly lists: ReadonlySet<number>;
  readonly names: readonly string[];
}

function planExpansion(input: readonly Field[], named: readonly string[]): Expansion {
  const all = [...input.keys()].filter((at) => input[at].type.kind === "list");
  const lists = new Set(named.length === 0 ? all : named.map((name) => fieldIndex(input, name)));
  const fields = input.map((field, at) => {
    if (!lists.has(at)) return field;
    const { name, type } = field;
    if (type.kind === "list") return { ...type.item, name };
    throw invalid(`The column ${JSON.stringify(name)} is ${typeName(type)}, not a list. Leave it out of the ungroup.`);
  });
  return { fields, lists, names: [...lists].map((at) => input[at].name) };
}

/** A row for each item of the named list columns, or of all of them. Without any lists, nothing changes. */
export function ungroup(names: readonly string[] = []): Operation {
  return {
    isRowWise: true,
    async run([table], context) {
      const expansion = planExpansion(table.fields, names);
      return expansion.lists.size === 0 ? table : ungroupTable(table, expansion, context);
    },
    follow([parent], context) {
      const expansion = planExpansion([...parent.fields], names);
      if (expansion.lists.size === 0) return pickColumns(everyColumn).follow([parent], context);
      return followUngroup(parent, expansion);
    },
  };
}

function reserveRows(rows: number, bytesEach: number, context: Context): Promise<void> {
  requireRowsFit(rows, "The ungroup");
  return context.reserve(rows * bytesEach, `An ungroup to ${rows} rows`);
}

/** The column and rows that hold the values of some items. */
async function itemsAt(
  list: Column,
  { rows, positions }: ItemPlaces,
  context: Context,
): Promise<[Column, Uint32Array]> {
  const found = await context.run(findItemsKernel, { list, rows, positions }, rows.length);
  return [(list.dictionary as ListDictionary).items, found];
}

async function ungroupTable(table: Table, expansion: Expansion, context: Context): Promise<Table> {
  const { fields, names } = expansion;
  const lists = await Promise.all([...expansion.lists].map((at) => table.columns[at].load(context)));
  const ranges = context.split(table.size);
  const counting = ranges.map(({ start, end }) => ({ lists, names, rows: start, count: end - start }));
  const counts = await context.runAll(countItemsKernel, counting, table.size * lists.length);
  const size = counts.reduce((sum, count) => sum + count, 0);
  await reserveRows(size, PLACE_BYTES, context);
  const [rows, positions] = [allocate(Uint32Array, size), allocate(Uint32Array, size)];
  let placed = 0;
  const placing = ranges.map((range, at) => {
    const first = placed;
    placed += counts[at];
    return { ...range, list: lists[0], rows: rows.subarray(first), positions: positions.subarray(first) };
  });
  await context.runAll(placeItemsKernel, placing, table.size + size);
  const columns = table.take(rows).columns.map((repeated, at) => {
    if (!expansion.lists.has(at)) return repeated;
    return new LazyColumn(async (reader) => {
      const list = await table.columns[at].load(reader);
      return gather(...(await itemsAt(list, { rows, positions }, reader)), reader);
    });
  });
  return new Table(fields, size, columns);
}

function followUngroup(parent: LiveTable, expansion: Expansion): LiveOperator {
  const { fields, names } = expansion;
  const sources = [...parent.columns];
  const listColumns = [...expansion.lists].map((at) => sources[at]);
  const types = fields.map((field) => field.type);
  const store = new Store(types, { overwrites: !onlyAdds(parent.retention) });
  const rowBytes = types.reduce((sum, type) => sum + bytesPerRow(type), PLACE_BYTES);
  let state = createUngroupState();

  const write = async (at: number, places: UngroupedRows, context: Context): Promise<void> => {
    const { current } = sources[at];
    const [source, rows] = expansion.lists.has(at) ? await itemsAt(current, places, context) : [current, places.rows];
    await store.writeColumn(store.columns[at], source, rows, places.ids, context);
  };
  const countItems = (lists: Column[], rows: Uint32Array, context: Context): Promise<number> =>
    context.run(countItemsKernel, { lists, names, rows, count: rows.length }, rows.length * lists.length);

  return {
    fields,
    columns: store.columns,
    store,
    retention: parent.retention,
    order: () => ({
      by: "each",
      orders: [
        { by: "source", ids: state.sourceOfRow, of: parent.order() },
        { by: "number", numbers: state.positionOfRow },
      ],
    }),
    async tick([delta], context) {
      const { removed, added } = delta;
      const modified = modifiedIn(delta, sources);
      const lists = currentOf(listColumns);
      const coming = (await countItems(lists, added, context)) + (await countItems(lists, modified, context));
      await reserveRows(coming, rowBytes, context);
      const going = await countItems([listColumns[0].previous], removed, context);
      const task = { state, list: lists[0], removed, added, modified };
      const own = await context.run(ungroupTickKernel, task, coming + going + removed.length + added.length);
      state = own.state;
      const changed = new Set(store.columns.filter((_, at) => delta.changed.has(sources[at])));
      await Promise.all(
        store.columns.map(async (column, at) => {
          await write(at, own.added, context);
          if (changed.has(column)) await write(at, own.modified, context);
        }),
      );
      return { removed: own.removed, added: own.added.ids, modified: own.modified.ids, changed };
    },
  };
}
