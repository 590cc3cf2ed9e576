import type { Field } from "../../workers/columns/types.js";
import { type Condition, renameColumns } from "../../workers/kernels/conditions.js";
import type { Context } from "./context.js";
import { namesOf } from "./schema.js";
import type { Borrow } from "./scratch.js";
import { Table } from "./table.js";

/**
 * Opens some adjacent rows, such as a row group, afresh each time. Their columns are decoded when they are loaded,
 * into borrowed memory if there is some to borrow.
 */
export type ScanPart = (context: Context, borrow?: Borrow) => Promise<Table>;

export interface EachOptions {
  /** No result refers to its part's values, so their memory can serve a later part, which saves touching more. */
  readonly reusesMemory?: boolean;
}

/** What the source of a scan knows of its parts without opening them. */
export interface ScanFacts {
  /** How many rows each part has. */
  readonly sizes?: readonly number[];
  /** Where each part is among those of the source, once some have been skipped. */
  readonly places?: readonly number[];
  /** For each part, false if none of its rows can meet the condition. */
  mayMatch?(condition: Condition, context: Context): Promise<readonly boolean[]>;
}

/** A step that can run on each part alone. */
export interface RowWiseStep {
  run(part: Table, context: Context): Promise<Table>;
  /** It is a filter, and every row that it keeps meets this. */
  readonly condition: Condition | undefined;
}

/** A static table that is read a part at a time, so that it need not fit in memory. */
export class Scan {
  readonly fields: readonly Field[];
  readonly parts: readonly ScanPart[];
  readonly #facts: ScanFacts;

  constructor(fields: readonly Field[], parts: readonly ScanPart[], facts: ScanFacts = {}) {
    this.fields = fields;
    this.parts = parts;
    this.#facts = facts;
  }

  /** Where each part is among those of the source. */
  get places(): readonly number[] {
    return this.#facts.places ?? [...this.parts.keys()];
  }

  /** Hands each part to `work`, several at a time, and yields the results in order. */
  async *each<Result>(
    context: Context,
    work: (part: Table) => Promise<Result>,
    { reusesMemory = false }: EachOptions = {},
  ): AsyncGenerator<Result> {
    const underWay: Promise<Result>[] = [];
    for (const open of this.parts) {
      const visit = (borrow?: Borrow): Promise<Result> => open(context, borrow).then(work);
      const result = reusesMemory ? context.withScratch(visit) : visit();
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
    return this.#joined(tables);
  }

  async count(context: Context): Promise<number> {
    let rows = 0;
    for await (const size of this.each(context, async (part) => part.size)) rows += size;
    return rows;
  }

  /** Its columns alone, on which to try a step. */
  withoutRows(): Table | Scan {
    return Table.empty(this.fields);
  }

  /** The distinct values of the partitioning columns, in order, where they are known without reading any data. */
  partitionKeys(): Table | undefined {
    return undefined;
  }

  /** A table that has at least the first or the last `rows` rows, from as few parts as will do. */
  async ends(end: "first" | "last", rows: number, context: Context): Promise<Table> {
    const tables: Table[] = [];
    for (let found = 0; found < rows && tables.length < this.parts.length; ) {
      const at = end === "first" ? tables.length : this.parts.length - 1 - tables.length;
      const table = await this.parts[at](context);
      tables.push(table);
      found += this.#facts.sizes?.[at] ?? table.size;
    }
    return this.#joined(end === "first" ? tables : tables.reverse());
  }

  /** The result of a step on each part, less the parts in which a filter is known to find nothing. */
  async through({ run, condition }: RowWiseStep, context: Context): Promise<Scan> {
    const input = Table.empty(this.fields);
    const output = await run(input, context);
    const { mayMatch } = this.#facts;
    const matches = condition && (await mayMatch?.(condition, context));
    const remaining = <Item>(items: readonly Item[]): Item[] => items.filter((_, at) => matches?.[at] ?? true);
    const parts = remaining(this.parts).map(
      (open): ScanPart =>
        async (reader, borrow) => {
          const part = await open(reader, borrow);
          const result = await run(part, reader);
          // Gathering no rows would still decode the columns that they come from.
          return result.size === 0 && part.size > 0 ? Table.empty(output.fields) : result;
        },
    );
    const origins = condition ? new Map(namesOf(this.fields).map((name) => [name, name])) : passedOn(input, output);
    return new Scan(output.fields, parts, {
      places: remaining(this.places),
      mayMatch: mayMatch && (async (later, reader) => remaining(await mayMatch(renameColumns(later, origins), reader))),
    });
  }

  #joined(tables: readonly Table[]): Table {
    return tables.length === 0 ? Table.empty(this.fields) : Table.concat(tables);
  }
}

/** The output's columns that are the input's own, each with its name there. What was known of them still holds. */
function passedOn(input: Table, output: Table): Map<string, string> {
  const names = new Map(input.columns.map((column, at) => [column, input.fields[at].name]));
  const origins = new Map<string, string>();
  for (const [at, column] of output.columns.entries()) {
    const origin = names.get(column);
    if (origin !== undefined) origins.set(output.fields[at].name, origin);
  }
  return origins;
}
