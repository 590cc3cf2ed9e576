/**
 * Scrolling by exact rows. A browser's scroll range is only so long, so over millions of rows a pixel stands for one or
 * more of them. The scrollbar then chooses roughly, and the wheel and the keys choose exactly.
 */
export const ROW_HEIGHT = 28;

export class RowScroller {
  readonly #element: HTMLElement;
  /** The row that was asked for, which holds for as long as the scrollbar stays where that put it. */
  #exact = { row: 0, scrollTop: 0 };
  #wheeled = 0;
  /** The greatest that the first row can be. */
  lastStart = 0;

  constructor(element: HTMLElement, onMove: () => void) {
    this.#element = element;
    const onWheel = (event: WheelEvent): void => {
      if (!this.#isCompressed() || event.ctrlKey || event.shiftKey) return;
      event.preventDefault();
      element.scrollLeft += event.deltaX;
      this.#wheeled += event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY / ROW_HEIGHT : event.deltaY;
      const rows = Math.trunc(this.#wheeled);
      this.#wheeled -= rows;
      this.moveTo(this.firstRow + rows);
      onMove();
    };
    element.addEventListener("wheel", onWheel, { passive: false });
  }

  get firstRow(): number {
    const { scrollTop } = this.#element;
    if (scrollTop === this.#exact.scrollTop) return Math.min(this.#exact.row, this.lastStart);
    const range = this.#range();
    if (scrollTop >= range - 1) return range > 0 ? this.lastStart : 0;
    const row = this.#isCompressed() ? (scrollTop / range) * this.lastStart : scrollTop / ROW_HEIGHT;
    return Math.min(Math.floor(row), this.lastStart);
  }

  moveTo(wanted: number): void {
    const row = Math.max(0, Math.min(wanted, this.lastStart));
    this.#element.scrollTop = this.#isCompressed() ? (row / this.lastStart) * this.#range() : row * ROW_HEIGHT;
    this.#exact = { row, scrollTop: this.#element.scrollTop };
  }

  #range(): number {
    return this.#element.scrollHeight - this.#element.clientHeight;
  }

  #isCompressed(): boolean {
    return this.lastStart * ROW_HEIGHT > 1.01 * this.#range() + this.#element.clientHeight;
  }
}
