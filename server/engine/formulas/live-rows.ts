/** A live table's rows as a formula's inputs: which of them a tick makes due, and their values. */
import { invalid } from "../../../errors/transept-error.js";
import { allocate } from "../../../workers/columns/memory.js";
import type { Field } from "../../../workers/columns/types.js";
import { createForest } from "../../../workers/live/forest.js";
import { type Arrivals, countArrivalsKernel } from "../../../workers/live/formulas/arrivals.js";
import { followNeighboursKernel, type Neighbours } from "../../../workers/live/formulas/neighbours.js";
import { concatIds, NO_IDS } from "../../../workers/live/id-list.js";
import { createKeyIndex, type KeyIndex } from "../../../workers/live/key-index.js";
import type { Scope } from "../../formula/checker.js";
import { excerpt } from "../../formula/syntax.js";
import type { Expression, Input } from "../../formula/typed.js";
import type { Context } from "../context.js";
import { currentOf, type Delta, deltaSize, type LiveColumn, modifiedIn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { onlyAdds, type Retention } from "../live/operator.js";
import { withMoves } from "../rows/moves.js";
import { fieldIndex } from "../schema.js";
import { gather, LazyColumn, Table } from "../table.js";
import { keptColumn, type LazySupply, numbersColumn, type RowSource } from "./row-source.js";
import { TableRows } from "./table-rows.js";

type Shift = Input & { readonly kind: "shifted" };

const AMONG_DUE = " of those that changed";

export interface Due {
  /** The rows to compute. */
  readonly ids: Uint32Array;
  /** Those of them that the delta does not list, since only a neighbour changed. */
  readonly disturbed: Uint32Array;
  readonly rows: RowSource;
}

export function clockNow(): bigint {
  return BigInt(Date.now()) * 1_000_000n;
}

/** A position that could change would mean computing every later row again. */
function requireRetention({ root, text }: Expression, retention: Retention): void {
  const refuse = (what: string, needs: string, advice: string): never => {
    throw invalid(`${what} can be used on a live table only if it is ${needs}. ${advice}\n  in ${excerpt(text).line}`);
  };
  for (const input of retention === "blink" ? [] : root.reads) {
    if (input.kind === "whole")
      refuse(
        `${input.name}_`,
        "a blink table",
        `Read it at a constant offset, as in ${input.name}_[i - 1], or take a snapshot.`,
      );
    if (input.kind === "position" && retention !== "append")
      refuse("i and ii", "append-only or a blink table", "Take a snapshot first.");
    if (input.kind === "key" && !onlyAdds(retention))
      refuse("k", "add-only or a blink table", "Take a snapshot first.");
  }
}

/** A row changes when one that it reads through a shift comes or goes, which appending does only to those that look ahead. */
export function retentionWith(expressions: readonly Expression[], retention: Retention): Retention {
  const isDisturbed = (input: Input): boolean =>
    input.kind === "shifted" && (retention !== "append" || input.offset > 0);
  return retention !== "blink" && expressions.some(({ root }) => root.reads.some(isDisturbed)) ? "general" : retention;
}

export class LiveRows {
  readonly #reads: readonly Input[];
  readonly #shifts: readonly Shift[];
  readonly #parent: LiveTable;
  readonly #within: readonly string[];
  /** Those that it reads, and the hidden ones. */
  readonly #columns = new Map<string, LiveColumn>();
  #neighbours: Neighbours | undefined;
  #arrivals: Arrivals | undefined;
  /** Rows draw random numbers in the order in which they are computed, since ids are reused. */
  #drawn = 0;

  /** `table` has the parent's rows, and perhaps more columns. */
  constructor(
    expression: Expression,
    parent: LiveTable,
    table: { fields: readonly Field[]; columns: readonly LiveColumn[] },
    { within }: Scope,
  ) {
    requireRetention(expression, parent.retention);
    this.#reads = expression.root.reads;
    this.#shifts = this.#reads.filter((input) => input.kind === "shifted");
    this.#parent = parent;
    this.#within = within;
    for (const name of [...within, ...this.#reads.flatMap((input) => ("name" in input ? [input.name] : []))])
      this.#columns.set(name, table.columns[fieldIndex(table.fields, name)]);
    if (parent.retention === "blink") return;
    const groupIndex = (): KeyIndex | null =>
      within.length === 0 ? null : createKeyIndex(this.#keys.map((key) => key.current.type));
    if (this.#shifts.length > 0)
      this.#neighbours = {
        forest: createForest(),
        groupIndex: groupIndex(),
        groups: NO_IDS,
        marks: allocate(Uint8Array, 0),
      };
    if (this.#reads.some(({ kind }) => kind === "position" || (kind === "key" && within.length > 0)))
      this.#arrivals = { groupIndex: groupIndex(), counts: NO_IDS, numbers: NO_IDS };
  }

  get #keys(): LiveColumn[] {
    return this.#within.map((name) => this.#column(name));
  }

  #column(name: string): LiveColumn {
    return this.#columns.get(name) as LiveColumn;
  }

  #listed(name: string, ids: Uint32Array): LazyColumn {
    return keptColumn(new LazyColumn(this.#column(name).current), ids);
  }

  /** Follows a tick, once the columns that it reads have. `now` is the tick's time. */
  async advance(delta: Delta, now: bigint, context: Context): Promise<Due> {
    const due =
      this.#parent.retention === "blink" ? this.#wholeTick(delta.added, now) : await this.#changes(delta, now, context);
    this.#drawn += due.ids.length;
    return due;
  }

  /** The rows that a blink table adds are all that it has, so they are a static table. */
  #wholeTick(ids: Uint32Array, now: bigint): Due {
    const fields = [...this.#columns].map(([name, { current }]) => ({ name, type: current.type }));
    const table = new Table(
      fields,
      ids.length,
      fields.map(({ name }) => this.#listed(name, ids)),
    );
    return {
      ids,
      disturbed: NO_IDS,
      rows: new TableRows(table, { within: this.#within, now }, { firstDraw: this.#drawn, among: AMONG_DUE }).source(
        this.#reads,
      ),
    };
  }

  async #changes(delta: Delta, now: bigint, context: Context): Promise<Due> {
    if (this.#arrivals !== undefined) {
      const task = { state: this.#arrivals, added: delta.added, keys: currentOf(this.#keys) };
      this.#arrivals = await context.run(countArrivalsKernel, task, delta.added.length);
    }
    const { ids, disturbed, sources } = await this.#reached(delta, context);
    const countsFrom = this.#drawn;
    const supply = (input: Input): LazySupply => {
      if (input.kind === "shifted")
        return new LazyColumn(() =>
          gather(this.#column(input.name).current, sources[this.#shifts.indexOf(input)], context),
        );
      if ("name" in input) return this.#listed(input.name, ids);
      if (input.kind === "clock") return { always: now };
      if (input.kind === "draw") return { countsFrom };
      if (input.kind === "key" && this.#within.length === 0) return new LazyColumn(numbersColumn(ids));
      return keptColumn(new LazyColumn(numbersColumn((this.#arrivals as Arrivals).numbers)), ids);
    };
    return { ids, disturbed, rows: { size: ids.length, supply, rowName: (row) => `row ${row}${AMONG_DUE}` } };
  }

  async #reached(delta: Delta, context: Context): Promise<Omit<Due, "rows"> & { sources: Uint32Array[] }> {
    const direct = this.#reads.flatMap((input) => (input.kind === "column" ? [this.#column(input.name)] : []));
    const stale = modifiedIn(delta, direct);
    if (this.#neighbours === undefined) return { ids: concatIds(delta.added, stale), disturbed: NO_IDS, sources: [] };
    const { removed, added, modified } = await withMoves(this.#parent, delta, this.#keys, context);
    const shifts = this.#shifts.map(({ name, offset }) => ({
      offset,
      hasChanged: delta.changed.has(this.#column(name)),
    }));
    const task = {
      state: this.#neighbours,
      removed,
      added,
      modified,
      recomputesModified: stale.length > 0,
      shifts,
      keys: currentOf(this.#keys),
      order: this.#parent.order(),
    };
    const reach = shifts.reduce((sum, { offset }) => sum + Math.abs(offset), 0);
    const cost = Math.min(deltaSize(delta) * reach, deltaSize(delta) + this.#parent.size) * 4;
    const { state, ...reached } = await context.run(followNeighboursKernel, task, cost);
    this.#neighbours = state;
    return reached;
  }
}
