/** A RowFailure crosses from a worker as data. */
import { RowFailure } from "../../functions/row-failure.js";

export type Outcome<Result> =
  { readonly result: Result } | { readonly row: number; readonly rows: number; readonly message: string };

export function outcomeOf<Result>(work: () => Result): Outcome<Result> {
  try {
    return { result: work() };
  } catch (caught) {
    if (!(caught instanceof RowFailure)) throw caught;
    return { row: caught.row, rows: caught.rows, message: caught.message };
  }
}

/** `start` is the row from which the work counted. */
export function resultOf<Result>(outcome: Outcome<Result>, start: number): Result {
  if ("result" in outcome) return outcome.result;
  throw new RowFailure(start + outcome.row, outcome.message, { rows: outcome.rows });
}
