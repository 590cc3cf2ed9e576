import { allocateColumn, bytesPerRow, type Column, sliceColumn } from "../../workers/columns/column.js";
import { type DataType, type Field, type Metadata, UINT32 } from "../../workers/columns/types.js";
import { concatKernel } from "../../workers/kernels/move-rows.js";
import type { Context } from "./context.js";
import { Gatherer } from "./gather.js";
import { Lazy, type Loader } from "./lazy.js";
import { fieldIndex } from "./schema.js";

/** Makes a column of just the rows from `start` up to `end`, for less than the whole would cost. */
type Slicer = (start: number, end: number) => LazyColumn;

/** A column that is gathered, computed or decoded when it is first needed, and kept from then on. */
export class LazyColumn extends Lazy<Column> {
  #slicer: Slicer | undefined;

  constructor(source: Column | Loader<Column>, slicer?: Slicer) {
    super(source);
    this.#slicer = slicer;
  }

  override async load(context: Context): Promise<Column> {
    const column = await super.load(context);
    this.#slicer = undefined;
    return column;
  }

  slice(start: number, end: number): LazyColumn {
    return this.#slicer?.(start, end) ?? sliced(this, start, end);
  }
}

function sliced(whole: LazyColumn, start: number, end: number): LazyColumn {
  return new LazyColumn(async (context) => sliceColumn(await whole.load(context), start, end));
}

function taken(source: LazyColumn, gatherer: Gatherer): LazyColumn {
  return new LazyColumn(
    async (context) => gatherer.gather(await source.load(context), context),
    (start, end) => taken(source, new Gatherer(gatherer.rows.subarray(start, end))),
  );
}

interface Piece {
  readonly column: LazyColumn;
  readonly size: number;
}

/** One or more pieces, end to end. A slice of them loads only those that it covers. */
function joined(pieces: readonly Piece[], type: DataType): LazyColumn {
  if (pieces.length === 1) return pieces[0].column;
  const size = pieces.reduce((sum, piece) => sum + piece.size, 0);
  const load = async (context: Context): Promise<Column> => {
    await context.reserve(size * bytesPerRow(type), `A column of ${size} rows`);
    return context.run(concatKernel, await Promise.all(pieces.map(({ column }) => column.load(context))), size);
  };
  return new LazyColumn(load, (start, end) => {
    const covered: Piece[] = [];
    let passed = 0;
    for (const piece of pieces) {
      const [from, to] = [Math.max(0, start - passed), Math.min(piece.size, end - passed)];
      // A whole piece stays as it is, or a table that is merged with itself again and again would be unfolded.
      if (from < to && to - from === piece.size) covered.push(piece);
      else if (from < to) covered.push({ column: piece.column.slice(from, to), size: to - from });
      passed += piece.size;
    }
    return joined(covered, type);
  });
}

/** Maps columns, so that one that is there under several names is worked on once, and stays one. */
export function mapShared<From, To>(columns: readonly From[], convert: (column: From) => To): To[] {
  const converted = new Map([...new Set(columns)].map((column) => [column, convert(column)]));
  return columns.map((column) => converted.get(column) as To);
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

  static empty(fields: readonly Field[], metadata?: Metadata): Table {
    return new Table(
      fields,
      0,
      fields.map((field) => allocateColumn(field.type, 0)),
      metadata,
    );
  }

  /** Tables with the same types in the same order, end to end. */
  static concat(tables: readonly Table[]): Table {
    const [first] = tables;
    if (tables.length === 1) return first;
    const size = tables.reduce((sum, table) => sum + table.size, 0);
    const columns = first.fields.map(({ type }, index) =>
      joined(
        tables.map((table) => ({ column: table.columns[index], size: table.size })),
        type,
      ),
    );
    return new Table(first.fields, size, columns, first.metadata);
  }

  /** The named columns, or all of them, in memory. */
  load(context: Context, names?: readonly string[]): Promise<Column[]> {
    const wanted = names?.map((name) => this.columns[fieldIndex(this.fields, name)]) ?? this.columns;
    return context.eachColumn(wanted, (column) => column.load(context));
  }

  /** The listed rows, in that order. `NO_ROW` gives a row of nulls. */
  take(rows: Uint32Array): Table {
    const gatherer = new Gatherer(rows);
    const columns = mapShared(this.columns, (column) => taken(column, gatherer));
    return new Table(this.fields, rows.length, columns);
  }

  /** The rows from `start` up to `end`, without a copy. */
  slice(start: number, end: number): Table {
    if (end - start === this.size) return new Table(this.fields, this.size, this.columns);
    if (start === end) return Table.empty(this.fields);
    const columns = this.columns.map((column) => column.slice(start, end));
    return new Table(this.fields, end - start, columns);
  }
}

/** The listed rows of a column, gathered in the pool. `NO_ROW` gives a null. */
export function gather(source: Column, rows: Uint32Array, context: Context): Promise<Column> {
  return new Gatherer(rows).gather(source, context);
}

/** The ids at the listed places of a list of ids. */
export async function gatherIds(ids: Uint32Array, places: Uint32Array, context: Context): Promise<Uint32Array> {
  const column = { type: UINT32, length: ids.length, values: ids, validity: null, dictionary: null };
  return (await gather(column, places, context)).values as Uint32Array;
}
