/** A static table's rows as a formula's inputs. */

import type { Column } from "../../../workers/columns/column.js";
import { allocate, sharedIds } from "../../../workers/columns/memory.js";
import { listOf } from "../../../workers/columns/types.js";
import { type Groups, positionsKernel, shiftedRowsKernel } from "../../../workers/formula/places.js";
import { isCalledOnce } from "../../formula/calls/call.js";
import type { Scope } from "../../formula/checker.js";
import type { Input } from "../../formula/typed.js";
import type { Context } from "../context.js";
import { groupRows, rowsByGroup } from "../grouping.js";
import { fieldIndex } from "../schema.js";
import { gather, LazyColumn, type Table } from "../table.js";
import { type LazySupply, numbersColumn, type RowSource } from "./row-source.js";

/** `k` is a row's position before the filters that led to it. Any operation but those and formulas starts it afresh. */
const inheritedKeys = new WeakMap<Table, { readonly keys: LazySupply; readonly within: string }>();

/** Whether an input depends on more than its own row, so that a part of a table cannot be computed alone. */
export function isPositional(input: Input): boolean {
  return input.kind === "call" ? isCalledOnce(input) : input.kind !== "column" && input.kind !== "clock";
}

/** The rows of an operation's input. */
export function inputRows(table: Table, scope: Scope, isPart = false): TableRows {
  return new TableRows(table, scope, { among: isPart ? " of a row group" : "" });
}

export class TableRows {
  readonly #table: Table;
  readonly #scope: Pick<Scope, "within" | "now">;
  readonly #firstDraw: number;
  readonly #among: string;
  readonly #positions: LazySupply;
  #groups: (Groups & { readonly ids: Uint32Array }) | undefined;

  /** `among` follows a row's number in messages, where the table is a part of another. */
  constructor(table: Table, scope: Pick<Scope, "within" | "now">, { firstDraw = 0, among = "" } = {}) {
    this.#among = among;
    this.#table = table;
    this.#scope = scope;
    this.#firstDraw = firstDraw;
    this.#positions =
      scope.within.length === 0
        ? { countsFrom: 0 }
        : this.#lazily(async (groups, context) =>
            numbersColumn(await context.run(positionsKernel, groups, table.size)),
          );
  }

  get keys(): LazySupply {
    const inherited = inheritedKeys.get(this.#table);
    return inherited?.within === JSON.stringify(this.#scope.within) ? inherited.keys : this.#positions;
  }

  /** Has a table made from this one keep its row keys. */
  passKeysTo(table: Table, keys = this.keys): Table {
    if (keys instanceof LazyColumn) inheritedKeys.set(table, { keys, within: JSON.stringify(this.#scope.within) });
    return table;
  }

  /** The inputs that an expression reads, of a table with these rows: this one, or one with more columns. */
  source(reads: readonly Input[], { fields, columns }: Pick<Table, "fields" | "columns"> = this.#table): RowSource {
    const supplies = new Map(
      reads.map((input) => [input, this.#supply(input, (name) => columns[fieldIndex(fields, name)])]),
    );
    return {
      size: this.#table.size,
      supply: (input) => supplies.get(input) as LazySupply,
      rowName: (row) => `row ${row}${this.#among}`,
    };
  }

  #supply(input: Input, named: (name: string) => LazyColumn): LazySupply {
    if (!("name" in input)) {
      if (input.kind === "clock") return { always: this.#scope.now };
      return input.kind === "draw"
        ? { countsFrom: this.#firstDraw }
        : input.kind === "key"
          ? this.keys
          : this.#positions;
    }
    const column = named(input.name);
    if (input.kind === "column") return column;
    return this.#lazily(async ({ ids, offsets, rows }, context) => {
      const whole = await column.load(context);
      if (input.kind === "shifted")
        return gather(
          whole,
          await context.run(shiftedRowsKernel, { offsets, rows, by: input.offset }, whole.length),
          context,
        );
      // A list column whose entries are the groups.
      const items = rows === null ? whole : await gather(whole, rows, context);
      const values = new Int32Array(ids.buffer, ids.byteOffset, ids.length);
      const dictionary = { kind: "list", size: offsets.length - 1, offsets, items } as const;
      return { type: listOf(whole.type), length: whole.length, values, validity: null, dictionary };
    });
  }

  #lazily(load: (groups: Groups & { readonly ids: Uint32Array }, context: Context) => Promise<Column>): LazyColumn {
    return new LazyColumn(async (context) => {
      this.#groups ??= await this.#group(context);
      return load(this.#groups, context);
    });
  }

  async #group(context: Context): Promise<Groups & { readonly ids: Uint32Array }> {
    const { size } = this.#table;
    const { within } = this.#scope;
    if (within.length === 0) return { ids: allocate(Uint32Array, size), offsets: sharedIds([0, size]), rows: null };
    const grouping = await groupRows(await this.#table.load(context, within), size, context);
    return { ids: grouping.ids, ...(await rowsByGroup(grouping, context)) };
  }
}
