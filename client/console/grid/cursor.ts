/** The cell that the keyboard is on. */
export interface Cursor {
  /** The header is row -1. */
  readonly row: number;
  readonly column: number;
}

export const HEADER_ROW = -1;

interface Extent {
  readonly rows: number;
  readonly columns: number;
  readonly rowsInView: number;
}

export function within({ row, column }: Cursor, { rows, columns }: Extent): Cursor {
  return { row: Math.max(HEADER_ROW, Math.min(row, rows - 1)), column: Math.max(0, Math.min(column, columns - 1)) };
}

/** Where a key takes it, if that key moves it. */
export function moved({ row, column }: Cursor, event: KeyboardEvent, extent: Extent): Cursor | undefined {
  const goesFar = event.ctrlKey || event.metaKey;
  const [step, page] = [goesFar ? Number.POSITIVE_INFINITY : 1, extent.rowsInView];
  const targets: Record<string, Cursor | undefined> = {
    ArrowUp: { row: goesFar ? 0 : row - 1, column },
    ArrowDown: { row: row + step, column },
    ArrowLeft: { row, column: column - step },
    ArrowRight: { row, column: column + step },
    PageUp: { row: Math.max(0, row - page), column },
    PageDown: { row: row + page, column },
    Home: { row: goesFar ? 0 : row, column: 0 },
    End: { row: goesFar ? extent.rows : row, column: extent.columns },
  };
  const target = event.altKey ? undefined : targets[event.key];
  return target && within(target, extent);
}
