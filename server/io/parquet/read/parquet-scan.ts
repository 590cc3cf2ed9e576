import { columnFromCells } from "../../../../workers/columns/cells.js";
import { allocateColumn } from "../../../../workers/columns/column.js";
import type { Context } from "../../../engine/context.js";
import { isPartitioning } from "../../../engine/partitioning-columns.js";
import { Rehearsal, type SourceSize } from "../../../engine/rehearsal.js";
import { requireRowsFit } from "../../../engine/rows/row-limit.js";
import { type EachOptions, Scan, type ScanPart } from "../../../engine/scan.js";
import type { Borrow } from "../../../engine/scratch.js";
import { LazyColumn, Table } from "../../../engine/table.js";
import { portableVersion } from "../../storage/local.js";
import { ColumnLoader, type Group, inRuns, rowsIn, storedBytes } from "./load-column.js";
import { Pruner, type SidecarOpener } from "./pruning.js";
import type { Reader } from "./read-footer.js";
import type { DataFile, TableColumn } from "./shape.js";

/** The files of a table, as they were when it was opened. */
export interface Dataset {
  readonly path: string;
  readonly storage: Reader;
  readonly columns: readonly TableColumn[];
  readonly files: readonly DataFile[];
  readonly openSidecar: SidecarOpener;
}

/** Some row groups, with all that was learnt from the whole data set but its columns' types. */
export interface Excerpt {
  readonly columns: { readonly stored: string; readonly occurrence: number; readonly unsignedTarget?: string }[];
  readonly files: {
    readonly path: string;
    readonly version: string;
    readonly partition: { readonly key: string; readonly text?: string }[];
    readonly rowGroups: number[];
  }[];
}

/** Small row groups are handed on together, up to this many rows and stored bytes. */
const ROWS_PER_BATCH = 1 << 20;
const BYTES_PER_BATCH = 32 << 20;

function bytesIn(group: Group): number {
  return group.chunks.reduce((sum, { start, end }) => sum + end - start, 0);
}

/** A scan whose parts are row groups. */
export class ParquetScan extends Scan {
  readonly #dataset: Dataset;
  readonly #groups: readonly (Group & { readonly inFile: number })[];

  constructor(dataset: Dataset) {
    const groups = dataset.files.flatMap((of) =>
      of.footer.rowGroups.map((group, inFile) => ({ ...group, of, inFile })),
    );
    const pruner = new Pruner(dataset.columns, dataset.openSidecar);
    super(
      dataset.columns.map((column) => column.field),
      groups.map((group) => async (context, borrow) => this.#tableOf([group], context, borrow)),
      {
        sizes: groups.map((group) => group.rows),
        mayMatch: (condition, context) => pruner.mayMatch(groups, condition, context),
      },
    );
    this.#dataset = dataset;
    this.#groups = groups;
  }

  override each<Result>(
    context: Context,
    work: (part: Table) => Promise<Result>,
    options?: EachOptions,
  ): AsyncGenerator<Result> {
    const batches = inRuns(this.#groups, (group) =>
      Math.max(group.rows / ROWS_PER_BATCH, bytesIn(group) / BYTES_PER_BATCH),
    );
    const parts = batches.map<ScanPart>((batch) => async (reader, borrow) => this.#tableOf(batch, reader, borrow));
    return new Scan(this.fields, parts).each(context, work, options);
  }

  override async toTable(context: Context): Promise<Table> {
    return this.#tableOf(this.#groups, context);
  }

  /** Also those of files without rows. */
  override partitionKeys(): Table {
    const places = [...this.fields.keys()].filter((at) => isPartitioning(this.fields[at]));
    const rows = this.#dataset.files.map(({ sources }) =>
      places.map((at) => ("value" in sources[at] ? sources[at].value : null)),
    );
    const distinct = rows.filter(
      (row, at) =>
        at === 0 || row.some((value, key) => value !== rows[at - 1][key] && !Object.is(value, rows[at - 1][key])),
    );
    const fields = places.map((at) => this.fields[at]);
    const columns = fields.map(({ type }, key) =>
      columnFromCells(
        type,
        distinct.map((row) => row[key]),
      ),
    );
    return new Table(fields, distinct.length, columns);
  }

  rowsAt(place: number): number {
    return this.#groups[place].rows;
  }

  /** The parts at these places, in order. */
  excerpt(places: readonly number[]): Excerpt {
    const files: Excerpt["files"] = [];
    for (const { of, inFile } of places.map((place) => this.#groups[place])) {
      const { path } = of.file;
      const partition = of.partition.map(({ key, text }) => ({ key, text: text ?? undefined }));
      if (files.at(-1)?.path !== path)
        files.push({ path, version: portableVersion(of.file), partition, rowGroups: [] });
      files[files.length - 1].rowGroups.push(inFile);
    }
    return { columns: this.#dataset.columns.map(({ field, ...stored }) => stored), files };
  }

  /** How much there is to read in all. */
  get extent(): SourceSize {
    const { path, files } = this.#dataset;
    const bytes = this.#groups.reduce((sum, group) => sum + bytesIn(group), 0);
    const [rowGroups, rows] = [this.#groups.length, rowsIn(this.#groups)];
    return { path, files: files.length, rowGroups, rows, columns: this.fields.map((field) => field.name), bytes };
  }

  #tableOf(groups: readonly Group[], context: Context, borrow?: Borrow): Table {
    if (context instanceof Rehearsal) return this.#standIn(groups, context);
    if (groups.length === 0) return Table.empty(this.fields);
    const rows = rowsIn(groups);
    requireRowsFit(rows, JSON.stringify(this.#dataset.path));
    const columns = this.fields.map(
      (field, at) =>
        new LazyColumn((reader) => new ColumnLoader(this.#dataset.storage, at, reader).load(groups, field, borrow)),
    );
    return new Table(this.fields, rows, columns);
  }

  /** A table without rows, which notes the columns that are asked of it. */
  #standIn(groups: readonly Group[], rehearsal: Rehearsal): Table {
    const notes = rehearsal.notesOn(this);
    for (const group of groups) notes.open(group, group.of);
    const columns = this.fields.map(
      ({ type }, at) =>
        new LazyColumn(async () => {
          for (const group of groups) notes.read(at, storedBytes(group, at));
          return allocateColumn(type, 0);
        }),
    );
    return new Table(this.fields, 0, columns);
  }
}
