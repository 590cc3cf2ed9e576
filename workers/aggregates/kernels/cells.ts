/** Lays a transpose out: for each cell, column by column, the slot of its group, or `NO_ROW` where it has none. */
import { type Column, NO_ROW } from "../../columns/column.js";
import { defineKernel, type RowRange } from "../../kernels/kernel.js";
import { IdList } from "../../live/id-list.js";
import { withValueAt } from "../answers.js";
import { type FoldedStates, inFirstSeenOrder, type SeenSlots } from "./seen-slots.js";

/** States with a slot for every pair of keys: `column * rowSlots + row`. */
interface Grid extends FoldedStates {
  readonly rowSlots: number;
}

/** The row keys and the column keys that occur. */
export const gridAxesKernel = defineKernel(
  import.meta.url,
  function gridAxes({ states, stride, rowSlots, columnSlots }: Grid & { columnSlots: number }): {
    rows: SeenSlots;
    columns: SeenSlots;
  } {
    // Less one, an unseen pair wraps round to the greatest number, which spares the loop a test.
    const [rowFirsts, columnFirsts] = [
      new Uint32Array(rowSlots).fill(NO_ROW),
      new Uint32Array(columnSlots).fill(NO_ROW),
    ];
    for (let column = 0, at = 0; column < columnSlots; column++) {
      for (let row = 0; row < rowSlots; row++, at += stride) {
        const first = (states[at] - 1) >>> 0;
        if (first < rowFirsts[row]) rowFirsts[row] = first;
        if (first < columnFirsts[column]) columnFirsts[column] = first;
      }
    }
    const [rows, columns] = [rowFirsts, columnFirsts].map((firsts) =>
      inFirstSeenOrder(firsts.map((first) => first + 1)),
    );
    return { rows, columns };
  },
);

interface GridCells extends Grid, RowRange {
  readonly rows: Uint32Array;
  readonly columns: Uint32Array;
  readonly cells: Uint32Array;
}

/** Fills in the cells of a range of columns. */
export const gridCellsKernel = defineKernel(
  import.meta.url,
  function gridCells({ states, stride, rowSlots, rows, columns, cells, start, end }: GridCells): void {
    const height = rows.length;
    for (let column = start; column < end; column++) {
      const base = columns[column] * rowSlots;
      for (let row = 0; row < height; row++) {
        const slot = base + rows[row];
        cells[column * height + row] = slot | -Number(states[slot * stride] === 0);
      }
    }
  },
);

interface PairCells {
  /** For each pair of keys that occurs: its slot, unless that is its own number, its row and its column key. */
  readonly slots: Uint32Array | undefined;
  readonly rowOf: Uint32Array;
  readonly keyOf: Uint32Array;
  /** The column keys in the order of the result. */
  readonly keys: Uint32Array;
  readonly height: number;
  readonly cells: Uint32Array;
}

export const pairCellsKernel = defineKernel(
  import.meta.url,
  function pairCells({ slots, rowOf, keyOf, keys, height, cells }: PairCells): void {
    const columnOf = new Uint32Array(keys.length);
    for (const [column, key] of keys.entries()) columnOf[key] = column;
    cells.fill(NO_ROW);
    for (let pair = 0; pair < rowOf.length; pair++)
      cells[columnOf[keyOf[pair]] * height + rowOf[pair]] = slots?.[pair] ?? pair;
  },
);

export const fillCellsKernel = defineKernel(
  import.meta.url,
  function fillCells({ column, cells, fill }: { column: Column; cells: Uint32Array; fill: Column }): Column {
    const absent = new IdList();
    for (let cell = 0; cell < cells.length; cell++) if (cells[cell] === NO_ROW) absent.push(cell);
    return withValueAt(column, absent.toArray(), fill);
  },
);
