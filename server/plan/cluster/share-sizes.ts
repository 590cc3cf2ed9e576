/** How many rows one task takes. */

/** A share fits in a node's memory, and is not much to do again. */
const MOST_ROWS_PER_SHARE = 1 << 24;
/** Several for each slot, so that a slow one does not hold up the rest. */
const SHARES_PER_SLOT = 4;

/** The size of a share, where all are alike. */
export function evenShareSize(rows: number, slots: number): number {
  return Math.min(MOST_ROWS_PER_SHARE, Math.ceil(rows / slots / SHARES_PER_SLOT));
}

/** The sizes of shares in the order in which they start. The last are the smallest, so that the slots end together. */
export function taperedShareSizes(rows: number, slots: number): number[] {
  let left = Math.ceil(rows / slots);
  const largest = Math.min(MOST_ROWS_PER_SHARE, Math.ceil(left / (SHARES_PER_SLOT - 1)));
  const rounds = Math.max(SHARES_PER_SLOT, Math.ceil(left / MOST_ROWS_PER_SHARE));
  return Array.from({ length: rounds }).flatMap((_, round) => {
    const size = round === rounds - 1 ? left : Math.min(largest, Math.ceil((left * 2) / 3));
    left -= size;
    return Array<number>(slots).fill(size);
  });
}
