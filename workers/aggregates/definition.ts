import type { Column } from "../columns/column.js";
import type { DataType } from "../columns/types.js";
import type { ExactSum } from "./states/exact-sum.js";
import type { Operand } from "./states/operand.js";
import type { States } from "./states/states.js";

/** An aggregate and its settings. */
export interface AggregateSpec {
  /** Its name in the registry. */
  readonly kind: string;
  readonly percentile?: number;
  /** Where a percentile divides the values evenly, average the two beside it. */
  readonly average?: boolean;
  /** Null and NaN are values too. */
  readonly includeNulls?: boolean;
  /** One row of the result's type, which stands for several different values. */
  readonly sentinel?: Column;
  /** At most this many rows of each group. */
  readonly limit?: number;
}

/** One column of an aggregation's result. */
export interface Output {
  readonly name: string;
  readonly type: DataType;
  readonly spec: AggregateSpec;
  /** Positions among the aggregation's inputs: the value, then its weight or what it is ordered by. */
  readonly inputs: readonly number[];
}

/** What a caller may set besides the columns. */
export type Setting = "weight" | "orderBy" | Exclude<keyof AggregateSpec, "kind">;

interface Common {
  readonly needs?: readonly Setting[];
  readonly allows?: readonly Setting[];
  /** It reads no column, and the names that it is given are those of its results. */
  readonly readsNothing?: boolean;
  /** Undefined where it cannot be computed on these inputs. */
  resultType(inputs: readonly DataType[], spec: AggregateSpec): DataType | undefined;
}

/** Source fragments for a summary's result: null where `isEmpty` holds, and else a double or an exact integer. */
export interface Reading {
  readonly isEmpty: string;
  readonly value: string | ExactSum;
}

/** An aggregate with a small state of numbers, which can be added to, merged and retracted from. */
export interface Summary extends Common {
  readonly family: "summary";
  /** Asks for the states that it needs, which it shares with any other aggregate that does. */
  read(states: States, operands: readonly Operand[]): Reading;
}

/** An aggregate whose result is the value in one row: the first or the last in some order, and then by position. */
export interface Pick extends Common {
  readonly family: "pick";
  /** By value, nulls are skipped and a NaN beats every number, at either end. */
  readonly by: "position" | "value" | "orderBy";
  readonly end: "first" | "last";
}

/** A group's rows by rank. In the order of their values, the nulls come first and the NaNs last. */
export interface RankedGroup {
  readonly size: number;
  nulls(): number;
  nans(): number;
  rowAt(rank: number): number;
}

/** For a `row` answer: the group has several values. */
export const SENTINEL_ROW = 0xfffffffe;

export type Answer =
  /** The value in a row, which may be `NO_ROW` or `SENTINEL_ROW`. */
  | { readonly row: (group: RankedGroup) => number }
  | { readonly number: (group: RankedGroup, column: Column) => number | null }
  /** A list of the values from one rank up to another. */
  | { readonly ranks: (group: RankedGroup) => readonly [start: number, end: number] | null };

/** An aggregate that needs all of a group's rows. */
export interface Ranked extends Common {
  readonly family: "ranked";
  /** Every row by position, those that are not null by value, or one row for each distinct value. */
  readonly over: "rows" | "values" | "distinctValues";
  answer(spec: AggregateSpec, input: DataType): Answer;
}

export type AggregateDefinition = Summary | Pick | Ranked;
