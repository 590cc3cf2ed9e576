import type { Database, Table } from "transept";

/** An operation under the live property test. Each file in `operations/` exports a list of them as its default. */
export interface LiveOperation {
  readonly name: string;
  /** Both tables have the columns of `SCHEMA` in sources.ts. Name `other` only if it is used. */
  apply(table: Table, other: Table, db: Database): Table | Promise<Table>;
  /** The order of its rows depends on history. */
  readonly unordered?: boolean;
  /** The metadata entry by which columns are matched, as in a transpose. One whose rows have gone must be all null. */
  readonly columnKey?: string;
  /** It takes only sources that append. */
  readonly appendOnly?: boolean;
  /** Its result is too large where the sources have tens of thousands of rows. */
  readonly smallOnly?: boolean;
  /** What to compute over snapshots, where that is not the operation itself. */
  recompute?(table: Table, other: Table, db: Database): Table | Promise<Table>;
}
