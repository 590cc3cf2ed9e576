/** Finding the items of list columns, to give each a row of its own. */
import { invalid } from "../../errors/transept-error.js";
import { type Column, isNullAt, type ListDictionary } from "../columns/column.js";
import type { Rows } from "../columns/copy-rows.js";
import { allocate } from "../columns/memory.js";
import { defineKernel, type RowRange } from "./kernel.js";

/** A null list has no items. */
export function listLength(list: Column, row: number): number {
  if (isNullAt(list, row)) return 0;
  const { offsets } = list.dictionary as ListDictionary;
  const code = list.values[row] as number;
  return offsets[code + 1] - offsets[code];
}

interface ItemCount {
  readonly lists: readonly Column[];
  readonly names: readonly string[];
  readonly rows: Rows;
  readonly count: number;
}

/** How many rows some rows of lists become. It fails where the lists of one row differ in length. */
export const countItemsKernel = defineKernel(import.meta.url, function countItems(task: ItemCount): number {
  const { lists, names, rows, count } = task;
  let items = 0;
  for (let index = 0; index < count; index++) {
    const row = typeof rows === "number" ? rows + index : rows[index];
    const length = listLength(lists[0], row);
    for (let at = 1; at < lists.length; at++) {
      if (listLength(lists[at], row) === length) continue;
      throw invalid(
        `In one row, ${JSON.stringify(names[0])} has a list of ${length} and ${JSON.stringify(names[at])} a list of ` +
          `${listLength(lists[at], row)}. Ungroup together only columns whose lengths agree.`,
      );
    }
    items += length;
  }
  return items;
});

/** For each of some new rows, the row of lists that it comes from, and its position in them. */
export interface ItemPlaces {
  readonly rows: Uint32Array;
  readonly positions: Uint32Array;
}

/** Fills in the places of all the items in a range of rows. */
export const placeItemsKernel = defineKernel(
  import.meta.url,
  function placeItems({ list, start, end, rows, positions }: RowRange & ItemPlaces & { list: Column }): void {
    for (let row = start, next = 0; row < end; row++) {
      for (let position = 0, length = listLength(list, row); position < length; position++, next++) {
        rows[next] = row;
        positions[next] = position;
      }
    }
  },
);

/** Where those items are in the `items` of the list's dictionary. */
export const findItemsKernel = defineKernel(
  import.meta.url,
  function findItems({ list, rows, positions }: ItemPlaces & { list: Column }): Uint32Array {
    const { offsets } = list.dictionary as ListDictionary;
    const codes = list.values as Int32Array;
    const items = allocate(Uint32Array, rows.length);
    for (let at = 0; at < rows.length; at++) items[at] = offsets[codes[rows[at]]] + positions[at];
    return items;
  },
);
