/** What the operators of all live joins share. */
import type { Column } from "../../../workers/columns/column.js";
import { NO_IDS } from "../../../workers/live/id-list.js";
import { createSides, type RowCopies, type SideDelta, type Sides } from "../../../workers/live/joins/sides.js";
import type { Context } from "../context.js";
import { currentOf, type Delta, deltaSize, type LiveColumn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import type { Retention } from "../live/operator.js";
import type { Store } from "../live/store.js";
import type { Match } from "./join-columns.js";

/** The two inputs of a live join, whose deltas it turns into a kernel's task. */
export class JoinInputs {
  readonly left: LiveTable;
  readonly right: LiveTable;
  readonly #keys: readonly [LiveColumn[], LiveColumn[]];
  readonly #stamps: readonly [LiveColumn[], LiveColumn[]];
  #blinking = NO_IDS;

  constructor([left, right]: readonly LiveTable[], keys: readonly Match[], stamp?: Match) {
    this.left = left;
    this.right = right;
    const columnsOf = (matches: readonly Match[]): [LiveColumn[], LiveColumn[]] => [
      left.columnsNamed(matches.map((match) => match.left)),
      right.columnsNamed(matches.map((match) => match.right)),
    ];
    this.#keys = columnsOf(keys);
    this.#stamps = columnsOf(stamp === undefined ? [] : [stamp]);
  }

  get stamps(): [left: Column, right: Column] | null {
    const [[left], [right]] = this.#stamps;
    return left === undefined ? null : [left.current, right.current];
  }

  /** What the result promises: what the left table does, unless the right one can disturb it. */
  retention(otherwise: Retention): Retention {
    return this.right.isConstant || this.left.retention === "blink" ? this.left.retention : otherwise;
  }

  createSides(): Sides {
    return createSides(this.#keys[0].map((column) => column.current.type));
  }

  /** Both deltas as a kernel takes them. Call it once in each tick. */
  read([leftDelta, rightDelta]: readonly Delta[]): { left: SideDelta; right: SideDelta } {
    const left = this.#sideDelta(0, leftDelta);
    const right = this.#sideDelta(1, rightDelta);
    if (this.left.retention !== "blink") return { left, right };
    // A blink table's rows last for one tick of the join, also where only the right table ticked.
    const removed = this.#blinking;
    this.#blinking = left.added;
    return { left: { ...left, removed }, right };
  }

  #sideDelta(side: 0 | 1, { removed, added, modified, changed }: Delta): SideDelta {
    const deciding = [...this.#keys[side], ...this.#stamps[side]].filter((column) => changed.has(column));
    const pairs = deciding.map(({ current, previous }) => ({ current, previous }));
    return { removed, added, modified, keys: currentOf(this.#keys[side]), deciding: pairs };
  }
}

/** At most how many rows a tick visits, where a changed right row may concern every left row of its key. */
export function tickCost({ left }: Sides, [leftDelta, rightDelta]: readonly Delta[]): number {
  return deltaSize(leftDelta) + deltaSize(rightDelta) * (1 + left.most);
}

/** Copies rows of each source, or `only` of some, to the store's column that stands for it. Gives those written. */
export async function copyColumns(
  store: Store,
  sources: readonly LiveColumn[],
  targets: readonly LiveColumn[],
  { ids, rows }: RowCopies,
  context: Context,
  only?: ReadonlySet<LiveColumn>,
): Promise<LiveColumn[]> {
  if (ids.length === 0) return [];
  const wanted = [...sources.keys()].filter((at) => only?.has(sources[at]) ?? true);
  await Promise.all(wanted.map((at) => store.writeColumn(targets[at], sources[at].current, rows, ids, context)));
  return wanted.map((at) => targets[at]);
}
