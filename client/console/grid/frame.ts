/** One drawing of the grid: which rows are in it, what regular-table is to write, and the looks that are added after. */
import type { RegularTableElement } from "regular-table";
import type { DataResponse } from "regular-table/dist/esm/types.js";
import { isNumeric } from "../queries/columns.js";
import type { PinnedRow } from "../queries/totals.js";
import type { Ranges } from "../queries/transpose.js";
import type { SortKey } from "../state/view.js";
import { BLANK, type Face, faceOf, headerFaces, heatOf, shortened } from "./cells.js";
import { type Cursor, HEADER_ROW } from "./cursor.js";
import { ROW_HEIGHT } from "./row-scroller.js";
import type { RowWindow } from "./row-window.js";

const CURSOR_ID = "grid-cursor";
/** Before the frozen columns comes one for the rows' numbers. */
const NUMBER_COLUMN = -1;
const FLASH_MILLIS = 700;

/** A row of the table by its position, or a pinned one. */
export type Line = number | PinnedRow;

export interface Frame {
  readonly window: RowWindow;
  readonly lines: readonly Line[];
  readonly depth: number;
  /** The rows that the scrollbar is to allow for. */
  readonly height: number;
  /** How far the last line would hang below the grid, in pixels. */
  readonly overhang: number;
  readonly sort: readonly SortKey[];
  readonly ranges: Ranges | undefined;
  readonly cursor: Cursor | undefined;
}

function faceAt({ window }: Frame, line: Line, column: number): Face {
  if (column === NUMBER_COLUMN)
    return {
      text: typeof line === "number" ? (line + 1).toLocaleString("en-US") : shortened(line.label),
      look: "note",
    };
  const shown = window.columns[column];
  if (typeof line === "number") return faceOf(window.cell(line, column), shown, shown.transposed !== undefined);
  const cell = line.cells.get(shown.name);
  return cell === undefined ? BLANK : faceOf(cell.value, cell.column, true);
}

const range = (start: number, end: number): number[] =>
  Array.from({ length: Math.max(0, end - start) }, (_, at) => start + at);

/** The columns from `left` up to `right`, counted from the first that scrolls. */
export function responseOf(frame: Frame, left: number, right: number): DataResponse {
  const { window, lines, depth } = frame;
  const { columns, frozen } = window;
  const shown = range(frozen + left, Math.min(frozen + right, columns.length));
  return {
    num_rows: frame.height,
    num_columns: columns.length - frozen,
    num_row_headers: 1 + frozen,
    num_column_headers: depth,
    row_height: ROW_HEIGHT,
    // With these nothing is merged, so each cell of the header and of a key has an element.
    merge_headers: "column",
    column_header_merge_depth: 0,
    row_headers: lines.map((line) => range(NUMBER_COLUMN, frozen).map((column) => faceAt(frame, line, column).text)),
    column_headers: shown.map((column) => headerFaces(columns[column], depth, undefined).map(({ text }) => text)),
    data: shown.map((column) => lines.map((line) => faceAt(frame, line, column).text)),
  };
}

/** The position in the table of each column that has been drawn. */
export function drawnColumns(element: RegularTableElement, { frozen }: RowWindow): number[] {
  return [...element.querySelectorAll<HTMLElement>("thead tr:first-child th")].map((cell, at) => {
    const place = element.getMeta(cell);
    return place?.type === "column_header" ? frozen + place.x : NUMBER_COLUMN + at;
  });
}

function setAttributes(element: Element, attributes: Record<string, string | number | boolean | undefined>): void {
  for (const [name, value] of Object.entries(attributes)) {
    const text = value === undefined || value === false ? null : String(value);
    if (text === null) element.removeAttribute(name);
    else if (element.getAttribute(name) !== text) element.setAttribute(name, text);
  }
}

function paintHeader(rows: readonly HTMLTableRowElement[], drawn: readonly number[], frame: Frame): void {
  const { window, depth, sort, cursor } = frame;
  for (const [at, position] of drawn.entries()) {
    const column = window.columns[position];
    const faces = column && headerFaces(column, depth, window.columns[drawn[at - 1]]);
    const key = sort.find((each) => each.column === column?.name);
    for (const [level, row] of rows.entries()) {
      const [cell, { text, look }] = [row.cells[at], faces?.[level] ?? BLANK];
      if (!cell?.firstChild) continue;
      if (cell.firstChild.textContent !== text) cell.firstChild.textContent = text;
      const isLast = level === depth - 1;
      setAttributes(cell, {
        id: isLast && cursor?.row === HEADER_ROW && cursor.column === position ? CURSOR_ID : undefined,
        role: "columnheader",
        title: column && shortened(column.name),
        "aria-sort": isLast && key && (key.descends ? "descending" : "ascending"),
        "data-look": look,
        "data-right": column !== undefined && isNumeric(column),
        "data-crossed": cursor?.column === position,
        "data-opens": column?.transposed !== undefined && faces[Math.min(level, depth - 2)] !== BLANK,
      });
    }
  }
}

function paintLine(row: HTMLTableRowElement, line: Line, drawn: readonly number[], frame: Frame): void {
  const { window, cursor, ranges } = frame;
  const isPinned = typeof line !== "number";
  setAttributes(row, {
    role: "row",
    "aria-rowindex": !isPinned && line + 1,
    "data-pinned": isPinned && line.place,
    "data-crossed": cursor?.row === line,
  });
  for (const [at, cell] of [...row.cells].entries()) {
    const position = drawn[at];
    const column = window.columns[position];
    if (column === undefined && position !== NUMBER_COLUMN) continue;
    const { look, exact } = faceAt(frame, line, position);
    const heat = column && !isPinned ? heatOf(window.cell(line, position), column, ranges) : undefined;
    setAttributes(cell, {
      id: cursor?.row === line && cursor.column === position ? CURSOR_ID : undefined,
      role: cell.tagName === "TD" ? "gridcell" : "rowheader",
      title: exact,
      "data-look": look,
      "data-right": column !== undefined && isNumeric(column),
      "data-crossed": cursor?.column === position,
      "data-heat": heat === undefined ? undefined : heat < 0 ? "below" : "above",
    });
    if (heat !== undefined) cell.style.setProperty("--heat", Math.abs(heat).toFixed(2));
    if (!isPinned && window.hasChanged(line, position) && !matchMedia("(prefers-reduced-motion)").matches)
      cell.animate({ boxShadow: ["inset 0 -2px var(--gold)", "inset 0 -2px transparent"] }, FLASH_MILLIS);
  }
}

/** regular-table reuses its elements, so every look is set or cleared at each drawing. */
export function paint(element: RegularTableElement, drawn: readonly number[], frame: Frame): void {
  element.style.setProperty("--overhang", `${frame.overhang}px`);
  element.querySelector("table")?.setAttribute("role", "presentation");
  const headers = [...element.querySelectorAll<HTMLTableRowElement>("thead tr")];
  for (const row of headers) row.setAttribute("role", "row");
  paintHeader(headers, drawn, frame);
  for (const [at, row] of [...element.querySelectorAll<HTMLTableRowElement>("tbody tr")].entries()) {
    // It may keep a row from an earlier drawing.
    row.hidden = at >= frame.lines.length;
    if (!row.hidden) paintLine(row, frame.lines[at], drawn, frame);
  }
  setAttributes(element, {
    "aria-rowcount": frame.window.size,
    "aria-colcount": frame.window.columns.length,
    "aria-activedescendant": element.querySelector(`#${CURSOR_ID}`)?.id,
  });
}
