import { allocateColumn, bytesPerRow, type Column, sliceColumn } from "../../workers/columns/column.js";
import type { Field, Metadata } from "../../workers/columns/types.js";
import { concatKernel, gatherKernel, hasMissingRowKernel } from "../../workers/kernels/move-rows.js";
import type { Context } from "./context.js";
import { fieldIndex } from "./schema.js";

type Loader = (context: Context) => Promise<Column>;

/** A column that is gathered, computed or decoded when it is first needed, and kept from then on. */
export class LazyColumn {
  #state: Column | Loader;
  #loading: Promise<Column> | undefined;

  constructor(source: Column | Loader) {
    this.#state = source;
  }

  /** The column, if it is in memory. */
  get loaded(): Column | undefined {
    return typeof this.#state === "function" ? undefined : this.#state;
  }

  async load(context: Context): Promise<Column> {
    // Another request's attempt may be cancelled, which is no reason for this one to fail.
    while (this.#loading !== undefined) await this.#loading.catch(() => undefined);
    if (typeof this.#state !== "function") return this.#state;
    this.#loading = this.#state(context);
    try {
      this.#state = await this.#loading;
      return this.#state;
    } finally {
      this.#loading = undefined;
    }
  }
}

/** A table that never changes. Derived tables share its columns, and only the columns that are read cost anything. */
export class Table {
  readonly fields: readonly Field[];
  readonly size: number;
  readonly columns: readonly LazyColumn[];
  /** Arrow's metadata of the whole table. Operations drop it. */
  readonly metadata: Metadata | undefined;

  constructor(fields: readonly Field[], size: number, columns: readonly (LazyColumn | Column)[], metadata?: Metadata) {
    this.fields = fields;
    this.size = size;
    this.columns = columns.map((column) => (column instanceof LazyColumn ? column : new LazyColumn(column)));
    this.metadata = metadata;
  }

  static empty(fields: readonly Field[]): Table {
    return new Table(
      fields,
      0,
      fields.map((field) => allocateColumn(field.type, 0)),
    );
  }

  /** Tables with the same types in the same order, end to end. */
  static concat(tables: readonly Table[]): Table {
    const [first] = tables;
    if (tables.length === 1) return first;
    const size = tables.reduce((sum, table) => sum + table.size, 0);
    const columns = first.fields.map(
      (_, index) =>
        new LazyColumn(async (context) => {
          const parts = await Promise.all(tables.map((table) => table.columns[index].load(context)));
          return context.run(concatKernel, parts, size);
        }),
    );
    return new Table(first.fields, size, columns, first.metadata);
  }

  /** The named columns, or all of them, in memory. */
  load(context: Context, names?: readonly string[]): Promise<Column[]> {
    const wanted = names?.map((name) => this.columns[fieldIndex(this.fields, name)]) ?? this.columns;
    return Promise.all(wanted.map((column) => column.load(context)));
  }

  /** The listed rows, in that order. `NO_ROW` gives a row of nulls. */
  take(rows: Uint32Array): Table {
    const columns = this.columns.map(
      (column) => new LazyColumn(async (context) => gather(await column.load(context), rows, context)),
    );
    return new Table(this.fields, rows.length, columns);
  }

  /** The rows from `start` up to `end`, without a copy. */
  slice(start: number, end: number): Table {
    const columns = this.columns.map(
      (column) => new LazyColumn(async (context) => sliceColumn(await column.load(context), start, end)),
    );
    return new Table(this.fields, end - start, columns);
  }
}

/** The listed rows of a column, gathered in the pool. `NO_ROW` gives a null. */
export async function gather(source: Column, rows: Uint32Array, context: Context): Promise<Column> {
  await context.reserve(rows.length * bytesPerRow(source.type), `A column of ${rows.length} rows`);
  const nullable = source.validity !== null || (await context.run(hasMissingRowKernel, rows, rows.length / 8));
  // A copy of the record, since the owner of a live column's dictionary goes on appending to it.
  const dictionary = source.dictionary && { ...source.dictionary };
  const target = allocateColumn(source.type, rows.length, { nullable, dictionary });
  const tasks = context
    .split(rows.length)
    .map(({ start, end }) => ({ source, rows: rows.subarray(start, end), target: sliceColumn(target, start, end) }));
  await context.runAll(gatherKernel, tasks, rows.length);
  return target;
}
