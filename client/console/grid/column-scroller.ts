/** Scrolling sideways. A column is measured only once it is drawn, so how far there is to go keeps changing. */
import type { RegularTableElement } from "regular-table";

export class ColumnScroller {
  readonly #element: RegularTableElement;
  /** Where the scrollbar was, if that was the end. */
  #end: number | undefined;

  constructor(element: RegularTableElement) {
    this.#element = element;
    const noteEnd = (): void => {
      const { scrollLeft, clientWidth, scrollWidth } = element;
      if (scrollLeft !== this.#end)
        this.#end = scrollLeft > 0 && scrollLeft + clientWidth >= scrollWidth - 2 ? scrollLeft : undefined;
    };
    // Capturing comes before the library's own listener, which may move the end.
    element.addEventListener("scroll", noteEnd, { capture: true });
  }

  get wasAtEnd(): boolean {
    return this.#element.scrollLeft === this.#end;
  }

  /** One who scrolled to the end stays at it, when the columns there turn out wider. */
  holdEnd(): void {
    if (!this.wasAtEnd) return;
    this.#element.scrollLeft = this.#element.scrollWidth;
    this.#end = this.#element.scrollLeft;
  }

  /** Takes a step towards the cursor's column, and says whether that was needed. It may also move the rows. */
  stepTowards(column: number, frozen: number): boolean {
    const element = this.#element;
    if (column < frozen) return false;
    const box = element.querySelector("thead [data-crossed]")?.getBoundingClientRect();
    const edge = element.querySelectorAll("thead tr:first-child th")[frozen]?.getBoundingClientRect().right;
    const overhang = box ? box.right - element.getBoundingClientRect().left - element.clientWidth : 0;
    if (box === undefined || box.left < edge - 1) void element.scrollToCell(column - frozen, 0);
    else if (overhang > 1) element.scrollLeft += Math.min(overhang, box.left - edge);
    else return false;
    return true;
  }
}
