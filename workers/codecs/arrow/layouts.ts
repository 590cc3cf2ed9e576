/** What reading and writing both know about how Arrow lays a type out. */
import { arrayTypeOf, lanesOf } from "../../columns/column.js";
import type { ArrowLayout, DataType, Field, TimeUnit } from "../../columns/types.js";

/** In the order of Arrow's enums. */
export const TIME_UNITS: readonly TimeUnit[] = ["s", "ms", "us", "ns"];
export const INTERVAL_UNITS = ["yearMonth", "dayTime", "monthDayNano"] as const;

export const MILLIS_PER_DAY = 86_400_000;
/** The bytes of one string view, and the longest value that it holds inside itself. */
export const VIEW_BYTES = 16;
export const MOST_INLINE_BYTES = 12;
export const MOST_INT32 = 2 ** 31 - 1;

export function withLayout(type: DataType, layout: ArrowLayout | undefined): DataType {
  const { layout: _, ...plain } = type;
  return layout === undefined ? plain : { ...plain, layout };
}

/** The type of a dictionary's entries. Any other type is its own. */
export function entryTypeOf(type: DataType): DataType {
  return type.layout?.name === "dictionary" ? withLayout(type, type.layout.of) : type;
}

/** The children that Arrow gives a type which is not a dictionary. */
export function arrowChildrenOf(type: DataType): readonly Field[] {
  if (type.layout?.name === "runEnd") return [type.layout.runEnds, type.layout.values];
  if (type.kind === "list") return [type.item];
  return type.kind === "struct" || type.kind === "union" ? type.fields : [];
}

/** The bytes that Arrow takes for one value of a type of fixed width. */
export function arrowWidthOf(type: DataType): number {
  if (type.layout?.name === "float16") return 2;
  if (type.layout?.name === "date64") return 8;
  if (type.kind === "time" && (type.unit === "s" || type.unit === "ms")) return 4;
  return lanesOf(type) * arrayTypeOf(type).BYTES_PER_ELEMENT;
}

/** Whether the offsets of a string or list take 64 bits. */
export function hasLargeOffsets({ layout }: DataType): boolean {
  return layout?.name === "large" || layout?.name === "largeView";
}

export function isView({ layout }: DataType): boolean {
  return layout?.name === "view" || layout?.name === "largeView";
}

export function padded(bytes: number): number {
  return Math.ceil(bytes / 8) * 8;
}
