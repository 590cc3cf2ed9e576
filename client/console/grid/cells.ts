/** What each cell of the grid says, and how it looks. */
import { DataType } from "apache-arrow";
import { cellText, printable } from "../../rows/cell-text.js";
import type { Value } from "../../rows/objects.js";
import { type Column, typeLabel } from "../queries/columns.js";
import type { Ranges } from "../queries/transpose.js";

const MOST_CHARACTERS = 200;

export interface Face {
  readonly text: string;
  readonly look: "" | "null" | "pending" | "note";
  /** Where the text is rounded. */
  readonly exact?: string;
}

export const BLANK: Face = { text: "", look: "" };

export function shortened(text: string, most = MOST_CHARACTERS): string {
  return printable(text.length > most ? `${text.slice(0, most)}…` : text);
}

/** At least five digits and two decimals. */
function rounded(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e21 || (size < 1e-4 && size > 0)) return value.toExponential(4);
  const text = size >= 100 || size === 0 ? value.toFixed(2) : size >= 1 ? value.toFixed(4) : value.toPrecision(5);
  return text.replace(/(\.\d\d\d*?)0+$/, "$1");
}

/** A table's own floats are shown whole. Those of an aggregate are rounded, or their digits would drown it. */
export function faceOf(value: Value | undefined, column: Column, isAggregate: boolean): Face {
  if (value === undefined) return { text: "", look: "pending" };
  if (value === null) return { text: "null", look: "null" };
  const exact = shortened(cellText(value, column.type));
  if (isAggregate && DataType.isFloat(column.type)) return { text: rounded(Number(exact)), look: "", exact };
  return { text: exact, look: "" };
}

/** How many lines of header there are: one for each column key, or for the name, and one for the aggregate or the type. */
export function headerDepth(columns: readonly Column[]): number {
  return 1 + columns.reduce((most, { transposed }) => Math.max(most, transposed?.keys.length ?? 1), 1);
}

/** A key that goes on from the column before is not said again. */
export function headerFaces(column: Column, depth: number, before: Column | undefined): Face[] {
  const { keys = [column.name], aggregate = typeLabel(column) } = column.transposed ?? {};
  const repeats = (level: number): boolean =>
    column.transposed !== undefined &&
    keys.slice(0, level + 1).every((key, at) => key === before?.transposed?.keys[at]);
  const faces = keys.map((key, level): Face => {
    if (repeats(level)) return BLANK;
    return key === null || key === ""
      ? { text: key === null ? "null" : "empty", look: "null" }
      : { text: shortened(key), look: "" };
  });
  return [...Array(depth - 1 - keys.length).fill(BLANK), ...faces, { text: shortened(aggregate), look: "note" }];
}

/** From 0 to 1 across an aggregate's range, or from -1 to 1 about zero where it has both signs. */
export function heatOf(
  value: Value | undefined,
  { transposed }: Column,
  ranges: Ranges | undefined,
): number | undefined {
  const range = transposed && ranges?.get(transposed.aggregate);
  if (!range || value === null || !Number.isFinite(Number(value))) return undefined;
  const [least, most] = range;
  // The range is read a little after the cells, which may have passed it since.
  const held = Math.min(most, Math.max(least, Number(value)));
  if (least < 0 && most > 0) return held / Math.max(-least, most);
  return most === least ? 0 : (held - least) / (most - least);
}
