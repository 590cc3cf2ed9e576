import type { LoopBuilder } from "../../kernels/loop-builder.js";
import type { Operand } from "./operand.js";

/** Names one of an accumulator's slots. */
export type Slot = (index: number) => string;

/** Source fragments over a few doubles in each group's state, which start at zero. They read the row `row`. */
export interface Accumulator {
  readonly add: string;
  /** Takes in the state of later rows. Absent where the states retract. */
  merge?(other: Slot): string;
  /** Present where the states retract. */
  readonly retract?: string;
  /** Holds where retraction has cost so much precision that the group's rows must be added afresh. */
  readonly isStale?: string;
  /** Empties a state that adding afresh has not cured, so as to try once more with what was learned. */
  readonly retry?: string;
  /** It holds row ids, which mean nothing beside another table. */
  readonly holdsRows?: boolean;
}

export interface PlacedAccumulator extends Accumulator {
  readonly first: number;
  readonly slots: number;
  /** The test that a row counts. */
  readonly guard: string;
}

export interface StatesOptions {
  /** Rows will also be taken out. */
  readonly retracts: boolean;
  /** The most rows that a group can have. */
  readonly mostRows: number;
}

/** Slot 0 of every group, which is 0 while it has no rows: its first row plus one, or in a live table their number. */
export const PRESENCE = "states[at]";

/** Lays out the states of a group side by side, as `states[at]` onwards, so that one loop updates them all. */
export class States {
  readonly loop: LoopBuilder;
  readonly options: StatesOptions;
  readonly #accumulators = new Map<string, PlacedAccumulator>();
  #stride = 1;

  constructor(loop: LoopBuilder, options: StatesOptions) {
    this.loop = loop;
    this.options = options;
  }

  /** The number of doubles in a group's state. */
  get stride(): number {
    return this.#stride;
  }

  get accumulators(): PlacedAccumulator[] {
    return [...this.#accumulators.values()];
  }

  /** Places an accumulator over the rows that pass the guards, unless there is one of that name already. */
  use(name: string, guards: Operand["guards"], slots: number, define: (slot: Slot) => Accumulator): Slot {
    const key = `${name} where ${[...guards.keys()].sort()}`;
    const first = this.#accumulators.get(key)?.first ?? this.#stride;
    const slot: Slot = (index) => `states[(at + ${first + index}) | 0]`;
    if (!this.#accumulators.has(key)) {
      this.#stride += slots;
      this.#accumulators.set(key, {
        ...define(slot),
        first,
        slots,
        guard: [...guards.values()].join(" && ") || "true",
      });
    }
    return slot;
  }

  /** The number of rows, or of those where the operand is not null. */
  count(operand?: Operand): string {
    return this.use("count", operand?.guards ?? new Map(), 1, (slot) => ({
      add: `${slot(0)}++;`,
      retract: `${slot(0)}--;`,
      merge: (other) => `${slot(0)} += ${other(0)};`,
    }))(0);
  }

  /** A test that the operand is null in every row. */
  lacks(operand: Operand): string {
    return `${operand.guards.size === 0 ? PRESENCE : this.count(operand)} === 0`;
  }

  /** Statements that add `row` to every accumulator, or take it out. */
  apply(change: "add" | "retract"): string {
    return this.accumulators.map((accumulator) => guarded(accumulator, accumulator[change] as string)).join("\n");
  }
}

export function guarded({ guard }: PlacedAccumulator, statements: string): string {
  return guard === "true" ? `{ ${statements} }` : `if (${guard}) { ${statements} }`;
}
