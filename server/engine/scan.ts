import type { Field } from "../../workers/columns/types.js";
import type { Context } from "./context.js";
import { Table } from "./table.js";

/** Opens some adjacent rows, such as a row group, afresh each time. Their columns are decoded when they are loaded. */
export type ScanPart = (context: Context) => Promise<Table>;

/** A static table that is read a part at a time, so that it need not fit in memory. */
export class Scan {
  readonly fields: readonly Field[];
  readonly parts: readonly ScanPart[];

  constructor(fields: readonly Field[], parts: readonly ScanPart[]) {
    this.fields = fields;
    this.parts = parts;
  }

  /** Hands each part to `work`, several at a time, and yields the results in order. */
  async *each<Result>(context: Context, work: (part: Table) => Promise<Result>): AsyncGenerator<Result> {
    const underWay: Promise<Result>[] = [];
    for (const open of this.parts) {
      const result = open(context).then(work);
      // It is awaited in its turn, unless an earlier part has already failed.
      result.catch(() => undefined);
      if (underWay.push(result) > context.pool.workers) yield await (underWay.shift() as Promise<Result>);
    }
    for (const result of underWay) yield await result;
  }

  /** All the parts as one table. */
  async toTable(context: Context): Promise<Table> {
    const tables: Table[] = [];
    for await (const table of this.each(context, async (part) => part)) tables.push(table);
    return tables.length === 0 ? Table.empty(this.fields) : Table.concat(tables);
  }
}
