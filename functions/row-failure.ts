import type { ErrorCode } from "../errors/transept-error.js";

const MOST_TEXT = 500;

/**
 * What went wrong with a user's function, on its way to the code that knows the function's name and the table's rows.
 * That code makes a TranseptError of it.
 */
export class RowFailure extends Error {
  readonly row: number;
  /** More than 1 where all that is known is that the row is among so many. */
  readonly rows: number;
  readonly code: ErrorCode;

  constructor(row: number, message: string, options: ErrorOptions & { rows?: number; code?: ErrorCode } = {}) {
    super(message.slice(0, MOST_TEXT).toWellFormed(), options);
    this.row = row;
    this.rows = options.rows ?? 1;
    this.code = options.code ?? "INVALID_ARGUMENT";
  }

  static thrown(cause: unknown, row: number, rows = 1): RowFailure {
    return new RowFailure(row, thrownText(cause), { cause, rows });
  }

  static overran(timeoutMillis: number, row: number, rows = 1): RowFailure {
    const message = `It took longer than its limit of ${timeoutMillis} ms. Make it quicker, or declare a longer timeout.`;
    return new RowFailure(row, message, { rows, code: "DEADLINE_EXCEEDED" });
  }

  /** Runs `work` on rows that the caller numbers differently. */
  static renumbering<Result>(rowOf: (row: number) => number, work: () => Result): Result {
    try {
      return work();
    } catch (caught) {
      throw caught instanceof RowFailure ? caught.at(rowOf(caught.row)) : caught;
    }
  }

  at(row: number): RowFailure {
    return new RowFailure(row, this.message, this);
  }
}

/** Anything can be thrown, even what has no text. */
export function thrownText(thrown: unknown): string {
  try {
    return String(thrown) || "It threw an empty string.";
  } catch {
    return "It threw an object.";
  }
}

/** The list that an item belongs to. */
export function listOfItem(offsets: ArrayLike<number>, item: number): number {
  let list = 0;
  while (offsets[list + 1] <= item) list++;
  return list;
}
