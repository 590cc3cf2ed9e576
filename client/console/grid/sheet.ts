/** Ties a regular-table to a window of rows, and to the mouse and the keyboard. */
import "regular-table";
import type { RegularTableElement } from "regular-table";
import type { Value } from "../../rows/objects.js";
import { type Column, isOrdered } from "../queries/columns.js";
import type { PinnedRow } from "../queries/totals.js";
import type { Ranges } from "../queries/transpose.js";
import type { SortKey } from "../state/view.js";
import { headerDepth } from "./cells.js";
import { ColumnScroller } from "./column-scroller.js";
import { type Cursor, HEADER_ROW, moved, within } from "./cursor.js";
import { drawnColumns, type Frame, paint, responseOf } from "./frame.js";
import { ROW_HEIGHT, RowScroller } from "./row-scroller.js";
import type { Area, RowWindow } from "./row-window.js";

/** Columns are measured as they come into view, so finding one can take a few goes. */
const MOST_REVEAL_STEPS = 10;

export interface SheetOptions {
  readonly sort: readonly SortKey[];
  readonly pinned?: readonly PinnedRow[];
  readonly ranges?: Ranges;
  onSort(column: string, keepsOthers: boolean): void;
  /** Enter or a double click on a row. */
  onOpen?(cellOf: (column: string) => Value | undefined): void;
}

/** What the line under the grid says. */
export interface Summary {
  readonly rows: number;
  readonly columns: number;
  readonly selected?: { readonly column: Column; readonly value: Value };
}

export class Sheet {
  /** What is on show, for a new window to start from. */
  area: Area = { top: 0, bottom: 40, left: 0, right: 16 };
  readonly #element: RegularTableElement;
  readonly #rows: RowScroller;
  readonly #columns: ColumnScroller;
  /** The library learns new widths in the same way, and has them by the next frame. */
  readonly #resizing = new ResizeObserver(() => requestAnimationFrame(() => void this.#draw()));
  readonly #onSummary: (summary: Summary) => void;
  #options: SheetOptions;
  #window: RowWindow | undefined;
  #frame: Frame | undefined;
  #drawn: readonly number[] = [];
  #cursor: Cursor | undefined;
  #rowsInView = 1;
  #revealSteps = 0;
  /** Dragging a column's edge ends in a click on its header. */
  #isResizing = false;

  constructor(parent: HTMLElement, label: string, options: SheetOptions, onSummary: (summary: Summary) => void) {
    const element = parent.appendChild(document.createElement("regular-table") as RegularTableElement);
    [this.#element, this.#options, this.#onSummary] = [element, options, onSummary];
    this.#rows = new RowScroller(element, () => void this.#draw());
    this.#columns = new ColumnScroller(element);
    element.role = "grid";
    element.ariaLabel = label;
    element.setDataListener(async (left, _, right) => responseOf(this.#layOut(), left, right), {
      column_classes: true,
    });
    element.addStyleListener(() => this.#finish());
    element.addEventListener("regular-table-scroll", () => {
      // The library draws again only when its own first row changes, which can be a row out from ours.
      if (this.#rows.firstRow !== this.area.top || this.#columns.wasAtEnd) void this.#draw();
    });
    element.addEventListener("keydown", (event) => this.#onKey(event));
    element.addEventListener("click", (event) => this.#onClick(event));
    element.addEventListener("focus", () => {
      if (this.#cursor === undefined && element.matches(":focus-visible"))
        this.#select({ row: this.area.top, column: 0 });
    });
    for (const type of ["wheel", "pointerdown"]) element.addEventListener(type, (event) => this.#onPointer(event));
    for (const resized of [element, ...element.children]) this.#resizing.observe(resized);
  }

  setOptions(options: SheetOptions): void {
    this.#options = options;
    void this.#draw();
  }

  async show(window: RowWindow): Promise<void> {
    const names = (shown?: RowWindow): string =>
      JSON.stringify(shown?.columns.slice(0, this.#window?.columns.length).map(({ name }) => name));
    if (window !== this.#window && (names(window) !== names(this.#window) || window.frozen !== this.#window?.frozen)) {
      this.#element.resetAutoSize();
      this.#element.scrollLeft = 0;
      this.#cursor = undefined;
    }
    this.#window = window;
    await this.#draw();
  }

  scrollToTop(): void {
    this.#rows.moveTo(0);
    this.area = { ...this.area, top: 0, bottom: this.#rowsInView };
    if (this.#cursor?.row !== HEADER_ROW) this.#cursor = undefined;
  }

  close(): void {
    this.#window = undefined;
    this.#resizing.disconnect();
    this.#element.remove();
  }

  async #draw(): Promise<void> {
    const window = this.#window;
    if (window === undefined) return;
    await this.#element.draw();
    this.#columns.holdEnd();
    this.#reveal(window);
  }

  /** Pinned rows take the first and last places of each drawing, and the table's rows scroll between them. */
  #layOut(): Frame {
    const window = this.#window ?? (this.#frame?.window as RowWindow);
    const { pinned = [], sort, ranges } = this.#options;
    const [above, below] = ["top", "bottom"].map((place) => pinned.filter((row) => row.place === place));
    const depth = headerDepth(window.columns);
    this.#rowsInView = Math.max(1, Math.floor(this.#element.clientHeight / ROW_HEIGHT) - depth - pinned.length);
    this.#rows.lastStart = Math.max(0, window.size - this.#rowsInView);
    const top = this.#rows.firstRow;
    const length = Math.min(window.size - top, this.#rowsInView + 1);
    const lines = [...above, ...Array.from({ length }, (_, at) => top + at), ...below];
    this.area = { ...this.area, top, bottom: top + this.#rowsInView };
    this.#cursor &&= within(this.#cursor, this.#extent(window));
    const overhang = Math.max(0, (depth + lines.length) * ROW_HEIGHT - this.#element.clientHeight);
    this.#frame = {
      window,
      lines,
      depth,
      overhang,
      height: window.size + pinned.length,
      sort,
      ranges,
      cursor: this.#cursor,
    };
    return this.#frame;
  }

  #finish(): void {
    const frame = this.#frame as Frame;
    const { window, cursor } = frame;
    this.#drawn = drawnColumns(this.#element, window);
    paint(this.#element, this.#drawn, frame);
    const left = this.#drawn[1 + window.frozen] ?? 0;
    this.area = { ...this.area, left, right: left + this.#drawn.length };
    window.noteShown(this.area);
    const value = cursor && window.cell(cursor.row, cursor.column);
    const selected =
      cursor && cursor.row !== HEADER_ROW && value !== undefined
        ? { column: window.columns[cursor.column], value }
        : undefined;
    this.#onSummary({ rows: window.size, columns: window.columns.length, selected });
  }

  #extent({ size, columns }: RowWindow) {
    return { rows: size, columns: columns.length, rowsInView: this.#rowsInView };
  }

  #onKey(event: KeyboardEvent): void {
    if (this.#window === undefined) return;
    const cursor = this.#cursor ?? { row: this.area.top, column: 0 };
    const next = moved(cursor, event, this.#extent(this.#window));
    if (next !== undefined) this.#select(next);
    else if (event.key === "Enter" || event.key === " ") this.#activate(cursor, event.shiftKey);
    else return;
    event.preventDefault();
  }

  #onClick({ target, shiftKey, detail: clicks }: MouseEvent): void {
    const cell = (target as Element).closest<HTMLTableCellElement>("td, th");
    const column = this.#drawn[cell?.cellIndex ?? -1];
    if (cell === null || !(column >= 0) || this.#isResizing) return;
    const row = cell.closest("thead")
      ? HEADER_ROW
      : this.#frame?.lines[(cell.parentElement as HTMLTableRowElement).sectionRowIndex];
    if (typeof row !== "number") return;
    if (row === HEADER_ROW || clicks === 2) this.#activate({ row, column }, shiftKey);
    if (row !== HEADER_ROW) this.#select({ row, column });
  }

  #activate({ row, column }: Cursor, keepsOthers: boolean): void {
    const window = this.#window as RowWindow;
    const { columns } = window;
    if (row !== HEADER_ROW)
      this.#options.onOpen?.((wanted) =>
        window.cell(
          row,
          columns.findIndex(({ name }) => name === wanted),
        ),
      );
    else if (columns[column] && isOrdered(columns[column])) this.#options.onSort(columns[column].name, keepsOthers);
  }

  #select(cursor: Cursor): void {
    this.#cursor = cursor;
    this.#rows.moveTo(this.#firstRowFor(cursor));
    this.#revealSteps = MOST_REVEAL_STEPS;
    void this.#draw();
  }

  #onPointer({ target }: Event): void {
    this.#isResizing = (target as Element).matches(".rt-column-resize");
    this.#revealSteps = 0;
  }

  /** The least move that brings the cursor's row into view. */
  #firstRowFor({ row }: Cursor): number {
    const top = this.#rows.firstRow;
    return row === HEADER_ROW ? top : Math.max(Math.min(top, row), row - this.#rowsInView + 1);
  }

  /** Keeps the cursor in view as columns take their widths and pinned rows arrive, until the user scrolls. */
  #reveal({ frozen }: RowWindow): void {
    if (this.#cursor === undefined || this.#revealSteps === 0) return;
    const top = this.#firstRowFor(this.#cursor);
    if (!this.#columns.stepTowards(this.#cursor.column, frozen) && top === this.#rows.firstRow) return;
    this.#revealSteps--;
    this.#rows.moveTo(top);
    void this.#draw();
  }
}
