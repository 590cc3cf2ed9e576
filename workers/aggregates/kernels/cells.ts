/** Lays a transpose out: for each cell, column by column, the slot of its group, or `NO_ROW` where it has none. */
import { type Column, NO_ROW } from "../../columns/column.js";
import { defineKernel, type RowRange } from "../../kernels/kernel.js";
import { inBlocks, LoopBuilder } from "../../kernels/loop-builder.js";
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
    const loop = new LoopBuilder();
    const block = loop.compile<(start: number, end: number, column: number) => void>(
      `function (start, end, column) {
        const rows = ${loop.bind(rowFirsts)}, columns = ${loop.bind(columnFirsts)};
        for (let row = start, at = (column * ${loop.bind(rowSlots)} + start) * ${stride} | 0; row < end; row++, at = at + ${stride} | 0) {
          const first = (${loop.bind(states)}[at] - 1) >>> 0;
          if (first < rows[row]) rows[row] = first;
          if (first < columns[column]) columns[column] = first;
        }
      }`,
      rowSlots * columnSlots,
    );
    for (let column = 0; column < columnSlots; column++)
      inBlocks((start, end) => block(start, end, column), 0, rowSlots);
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
    const loop = new LoopBuilder();
    const block = loop.compile<(start: number, end: number, firstSlot: number, firstCell: number) => void>(
      `function (start, end, firstSlot, firstCell) {
        for (let row = start; row < end; row++) {
          const slot = firstSlot + ${loop.bind(rows)}[row] | 0;
          ${loop.bind(cells)}[firstCell + row] = slot | 0 - (${loop.bind(states)}[slot * ${stride} | 0] === 0);
        }
      }`,
      rows.length * (end - start),
    );
    for (let column = start; column < end; column++) {
      inBlocks((from, to) => block(from, to, columns[column] * rowSlots, column * rows.length), 0, rows.length);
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
