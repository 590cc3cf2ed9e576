import { setImmediate as nextTurn } from "node:timers/promises";
import { TranseptError } from "../../../errors/transept-error.js";
import { allocate, idRange } from "../../../workers/columns/memory.js";
import type { Field } from "../../../workers/columns/types.js";
import type { RowOrder } from "../../../workers/live/row-order.js";
import { admitKernel, orderedIdsKernel } from "../../../workers/live/table-upkeep.js";
import { Context } from "../context.js";
import { TICKS } from "../measurements.js";
import type { Pool } from "../pool.js";
import { fieldIndex } from "../schema.js";
import { gather, Table } from "../table.js";
import { type Delta, deltaSize, type LiveColumn, NO_CHANGE } from "./delta.js";
import { Graph } from "./graph.js";
import type { LiveListener, LiveOperator, Retention } from "./operator.js";
import { sortByKeys, splitOrder } from "./order-ids.js";

/** A blink table's rows go at the next tick that could see them, or else after this long. */
const BLINK_MILLIS = 1000;

/** An answer leaves over this many turns of the event loop: its message, the end of its stream, and its trailers. */
const TURNS_TO_ANSWER = 4;

let tablesMade = 0;

/** A table that changes. It lives while something holds it: whoever made it, a dependent, a name or a subscriber. */
export class LiveTable {
  readonly operator: LiveOperator;
  /** Add to this only inside `between`, together with reading the rows, and there is no gap and no repeat. */
  readonly listeners = new Set<LiveListener>();
  /** The name of a client's function that it, or a table that it follows, calls. */
  readonly clientFunction: string | undefined;
  /** A table is made after its parents, so this is an order in which to tick. */
  readonly #sequence = tablesMade++;
  readonly #parents: readonly LiveTable[];
  readonly #dependents = new Set<LiveTable>();
  readonly #graph: Graph<LiveTable>;
  readonly #pool: Pool;
  #members: Uint8Array = allocate(Uint8Array, 0);
  #size = 0;
  #failure: TranseptError | undefined;
  #holders = 1;
  #blinkTimer: NodeJS.Timeout | undefined;

  private constructor(operator: LiveOperator, parents: readonly LiveTable[], graph: Graph<LiveTable>, pool: Pool) {
    this.operator = operator;
    this.clientFunction = operator.clientFunction ?? parents.find((parent) => parent.clientFunction)?.clientFunction;
    this.#parents = parents;
    this.#graph = graph;
    this.#pool = pool;
    for (const parent of parents) parent.retain();
  }

  /** Makes a table and runs its first tick. The caller holds it, and must release it. */
  static create(
    parents: readonly LiveTable[],
    context: Context,
    makeOperator: () => LiveOperator | Promise<LiveOperator>,
  ): Promise<LiveTable> {
    const graph = Graph.merge(parents.map((parent) => parent.#graph));
    return graph.takeTurn(async () => {
      for (const parent of parents) parent.throwIfFailed();
      const table = new LiveTable(await makeOperator(), parents, graph, context.pool);
      try {
        const loads = await Promise.all(
          parents.map(async (parent) => ({ ...NO_CHANGE, added: await parent.orderedIds(context) })),
        );
        await table.#tick(loads, context);
        await table.#settle(context);
      } catch (caught) {
        table.release();
        throw caught;
      }
      for (const parent of parents) parent.#dependents.add(table);
      return table;
    });
  }

  /** A static table as an operand of a live operation. */
  static async constant(table: Table, context: Context): Promise<LiveTable> {
    const columns = (await table.load(context)).map((column) => ({ current: column, previous: column }));
    return LiveTable.create([], context, () => ({
      fields: table.fields,
      columns,
      retention: "append",
      isConstant: true,
      order: () => ({ by: "id" }),
      tick: async () => ({ ...NO_CHANGE, added: idRange(0, table.size) }),
    }));
  }

  get fields(): readonly Field[] {
    return this.operator.fields;
  }

  get columns(): readonly LiveColumn[] {
    return this.operator.columns;
  }

  get retention(): Retention {
    return this.operator.retention;
  }

  get isConstant(): boolean {
    return this.operator.isConstant === true;
  }

  /** Nothing holds it any more, so it has stopped ticking. */
  get isReleased(): boolean {
    return this.#holders === 0;
  }

  get size(): number {
    return this.#size;
  }

  /** By row id, 1 where the table has that row. Ids past its end are not rows. */
  get members(): Uint8Array {
    return this.#members;
  }

  get failure(): TranseptError | undefined {
    return this.#failure;
  }

  order(): RowOrder {
    return this.operator.order();
  }

  columnsNamed(names: readonly string[]): LiveColumn[] {
    return names.map((name) => this.columns[fieldIndex(this.fields, name)]);
  }

  throwIfFailed(): void {
    if (this.#failure !== undefined) throw this.#failure;
  }

  retain(): this {
    this.#holders++;
    return this;
  }

  release(): void {
    if (--this.#holders > 0) return;
    if (this.#failure === undefined) this.#stop();
    for (const parent of this.#parents) {
      parent.#dependents.delete(this);
      parent.release();
    }
    this.#pool.collector.noteDrop();
  }

  /** Runs `work` between two ticks, so that it never sees half of one. */
  between<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#graph.takeTurn(work);
  }

  /** Ticks this table although no parent changed, as a source does. Resolves when every dependent has followed. */
  requestTick(): Promise<void> {
    return this.#graph.schedule(this, (due, onApplied) => LiveTable.#tickFrom(due, onApplied, new Context(this.#pool)));
  }

  /** All the row ids in order. Call it inside `between`, or from a tick. */
  async orderedIds(context: Context): Promise<Uint32Array> {
    const order = splitOrder(this.order(), this.#size);
    const task = { members: this.#members, size: this.#size, order: order.rest };
    return sortByKeys(await context.run(orderedIdsKernel, task, this.#members.length), order, context);
  }

  /** A copy of some rows, as they are or as they were. Call it inside `between`, or from a tick. */
  async copyRows(ids: Uint32Array, side: keyof LiveColumn, context: Context): Promise<Table> {
    const columns = await context.eachColumn(this.columns, (column) => gather(column[side], ids, context));
    return new Table([...this.fields], ids.length, columns);
  }

  /** The table as of one tick. */
  snapshot(context: Context): Promise<Table> {
    return this.between(async () => {
      this.throwIfFailed();
      return this.copyRows(await this.orderedIds(context), "current", context);
    });
  }

  static async #tickFrom(due: ReadonlySet<LiveTable>, onApplied: () => void, context: Context): Promise<void> {
    const started = performance.now();
    const reached = new Set(due);
    for (const table of reached) {
      for (const dependent of table.#dependents) reached.add(dependent);
      // Otherwise a merge or a join would meet the same blink rows in two ticks.
      for (const parent of table.#parents) if (parent.#isBlinking) reached.add(parent);
    }
    const deltas = new Map<LiveTable, Delta>();
    for (const table of [...reached].sort((a, b) => a.#sequence - b.#sequence)) {
      const inputs = table.#parents.map((parent) => deltas.get(parent) ?? NO_CHANGE);
      if (!due.has(table) && !table.#isBlinking && inputs.every((delta) => deltaSize(delta) === 0)) continue;
      await table.#guard(async () => void deltas.set(table, await table.#tick(inputs, context)));
    }
    for (const [table, delta] of deltas) {
      for (const listener of table.listeners) {
        await listener.onDelta(delta, context).catch((caught: unknown) => {
          table.listeners.delete(listener);
          listener.onFailure(TranseptError.from(caught));
        });
      }
    }
    TICKS.publish({ durationMs: performance.now() - started });
    onApplied();
    // Those who asked for the tick get their answers first. Readers still wait for the turn to end.
    for (let turn = 0; turn < TURNS_TO_ANSWER; turn++) await nextTurn();
    await Promise.all([...deltas.keys()].map((table) => table.#guard(() => table.#settle(context))));
    context.pool.collector.noteActivity();
  }

  async #tick(inputs: readonly Delta[], context: Context): Promise<Delta> {
    const delta = await this.operator.tick(inputs, context);
    const cost = delta.removed.length + delta.added.length;
    if (cost === 0) return delta;
    const order = splitOrder(this.order(), delta.added.length);
    const task = { members: this.#members, removed: delta.removed, added: delta.added, order: order.rest };
    const { members, added } = await context.run(admitKernel, task, cost);
    this.#members = members;
    this.#size += added.length - delta.removed.length;
    return { ...delta, added: await sortByKeys(added, order, context) };
  }

  get #isBlinking(): boolean {
    return this.#size > 0 && this.retention === "blink";
  }

  #stop(): void {
    clearTimeout(this.#blinkTimer);
    this.operator.close?.();
  }

  async #settle(context: Context): Promise<void> {
    clearTimeout(this.#blinkTimer);
    // Only where blinking starts, or a table that is made later would cut short the next tick's rows.
    if (this.#isBlinking && this.#parents.every((parent) => parent.retention !== "blink"))
      this.#blinkTimer = setTimeout(() => void this.requestTick(), BLINK_MILLIS).unref();
    await this.operator.store?.settle(this.#members, this.#size, context);
  }

  /** Does a part of a tick, unless the table is out of use. A failure takes only the table and its dependents. */
  async #guard(work: () => Promise<void>): Promise<void> {
    if (this.#failure !== undefined || this.#holders === 0) return;
    try {
      await work();
    } catch (caught) {
      const error = TranseptError.from(caught);
      this.#fail(
        error,
        new TranseptError(error.code, `A table that this one follows has failed: ${error.message}`, { cause: error }),
      );
    }
  }

  #fail(error: TranseptError, inherited: TranseptError): void {
    if (this.#failure !== undefined) return;
    this.#failure = error;
    if (this.#holders > 0) this.#stop();
    for (const listener of this.listeners) listener.onFailure(error);
    this.listeners.clear();
    for (const dependent of this.#dependents) dependent.#fail(inherited, inherited);
  }
}
