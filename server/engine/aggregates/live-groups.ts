import { invalid } from "../../../errors/transept-error.js";
import type { Output } from "../../../workers/aggregates/definition.js";
import { definitionOf } from "../../../workers/aggregates/registry.js";
import {
  createGroups,
  type GroupChanges,
  type Groups,
  type GroupsTick,
  tickGroupsKernel,
} from "../../../workers/live/aggregates/groups.js";
import {
  createKeptRows,
  type KeptRows,
  keepRowsKernel,
  sweepRowsKernel,
} from "../../../workers/live/aggregates/kept-rows.js";
import { upkeepCost } from "../../../workers/live/aggregates/members.js";
import { NO_IDS } from "../../../workers/live/id-list.js";
import type { RowOrder } from "../../../workers/live/row-order.js";
import type { Context } from "../context.js";
import { currentOf, type Delta, type LiveColumn, modifiedIn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { Store } from "../live/store.js";
import { namesOf } from "../schema.js";
import { keysAt } from "./groups.js";
import type { GroupingPlan } from "./outputs.js";

/** Keeping a row in order costs about as much as this many plain visits. */
const COST_PER_RANKING = 8;

function listsRows({ spec }: Output): boolean {
  const definition = definitionOf(spec);
  return definition.family === "ranked" && definition.over === "rows";
}

/** The groups of a live table and their results, from which both an aggregation and a transpose are written. */
export class LiveGroups {
  readonly #parent: LiveTable;
  readonly #plan: GroupingPlan;
  readonly #keys: readonly LiveColumn[];
  readonly #inputs: readonly LiveColumn[];
  readonly #newcomerKeys: readonly LiveColumn[] | undefined;
  /** A blink table's rows vanish, so those that a ranking holds are copied here. */
  readonly #copies: { readonly store: Store; rows: KeptRows } | undefined;
  #groups: Groups;
  #hasTicked = false;

  /** With `newcomers`, the initial groups are the rows that it adds, in any tick. */
  constructor([parent, newcomers]: readonly LiveTable[], plan: GroupingPlan) {
    const { keys, inputs, outputs, keepsEmpty } = plan;
    const isBlink = parent.retention === "blink";
    if (isBlink && outputs.some(listsRows)) {
      throw invalid(
        "A blink table's rows vanish, so they cannot be grouped into lists, as group, formula, head_by and tail_by do. Make it append-only or a ring first.",
      );
    }
    const [keyTypes, inputTypes] = [keys, inputs].map((fields) => fields.map((field) => field.type));
    this.#parent = parent;
    this.#newcomerKeys = newcomers?.columnsNamed(namesOf(keys));
    this.#plan = plan;
    this.#keys = parent.columnsNamed(namesOf(keys));
    this.#inputs = parent.columnsNamed(namesOf(inputs));
    this.#groups = createGroups(
      { outputs, keepsEmpty, retracts: parent.retention === "general" },
      keyTypes,
      inputTypes,
    );
    if (isBlink && this.#groups.rankings.length > 0)
      this.#copies = { store: new Store(inputTypes, { overwrites: true }), rows: createKeptRows() };
  }

  /** The order of the groups. */
  order(): RowOrder {
    return { by: "number", numbers: this.#groups.arrivals };
  }

  async tick([delta, newcomers]: readonly Delta[], context: Context): Promise<GroupChanges> {
    const { retracts, rankings, outputs, summaries } = this.#groups;
    const inputs = this.#copies?.store.columns ?? this.#inputs;
    const addedInputs = await this.#copy(delta.added, context);
    const task: GroupsTick = {
      groups: this.#groups,
      initial: await this.#takeInitialGroups(newcomers, context),
      keys: currentOf(this.#keys),
      inputs: currentOf(inputs),
      previousInputs: inputs.map((input) => input.previous),
      order: this.#copies === undefined ? this.#parent.order() : { by: "number", numbers: this.#copies.rows.arrivals },
      removed: retracts ? delta.removed : NO_IDS,
      modified: retracts ? modifiedIn(delta, [...this.#keys, ...this.#inputs]) : NO_IDS,
      mayChangeKeys: modifiedIn(delta, this.#keys).length > 0,
      added: delta.added,
      addedInputs,
    };
    const rows = task.removed.length + task.modified.length + task.added.length + (task.initial?.size ?? 0);
    // A list is read whole whenever its group changes, and the group may be most of the table.
    const listed = outputs.some(({ type, spec }) => type.kind === "list" && spec.limit === undefined)
      ? this.#parent.size
      : 0;
    const { groups, changes, dropped } = await context.run(
      tickGroupsKernel,
      task,
      rows * (1 + COST_PER_RANKING * rankings.length) + listed + (retracts ? upkeepCost(summaries.members, rows) : 0),
    );
    this.#groups = groups;
    await this.#sweep(dropped, context);
    return changes;
  }

  async #takeInitialGroups(newcomers: Delta | undefined, context: Context): Promise<GroupsTick["initial"]> {
    if (this.#newcomerKeys !== undefined && newcomers?.added.length) {
      const keys = await keysAt(currentOf(this.#newcomerKeys), newcomers.added, context);
      this.#hasTicked = true;
      return { keys, size: newcomers.added.length };
    }
    if (this.#hasTicked) return undefined;
    this.#hasTicked = true;
    const { keys, keepsEmpty, initialGroups } = this.#plan;
    if (keys.length === 0 && keepsEmpty) return { keys: [], size: 1 };
    return initialGroups && { keys: await initialGroups.load(context, namesOf(keys)), size: initialGroups.size };
  }

  /** The ids by which the aggregates will know these rows. */
  async #copy(added: Uint32Array, context: Context): Promise<Uint32Array> {
    if (this.#copies === undefined) return added;
    const { kept, ids } = await context.run(
      keepRowsKernel,
      { kept: this.#copies.rows, count: added.length },
      added.length,
    );
    this.#copies.rows = kept;
    await this.#copies.store.write(currentOf(this.#inputs), added, ids, context);
    return ids;
  }

  async #sweep(dropped: Uint32Array, context: Context): Promise<void> {
    if (this.#copies === undefined) return;
    const forests = this.#groups.rankings.map((ranking) => ranking.forest);
    const kept = await context.run(sweepRowsKernel, { kept: this.#copies.rows, dropped, forests }, dropped.length);
    this.#copies.rows = kept;
    await this.#copies.store.settle(kept.members, kept.slots.end - kept.slots.freeCount, context);
  }
}
