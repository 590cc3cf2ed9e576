/** The kernels that every live table needs, whatever its operation. */
import { allocateColumn, bytesPerRow, type Column, isNullAt, wordsOf } from "../columns/column.js";
import { copyRows, type Rows } from "../columns/copy-rows.js";
import { bytesOf, idRange, withCapacity } from "../columns/memory.js";
import { growColumn, writeRows } from "../columns/write-rows.js";
import { defineKernel, type RowRange } from "../kernels/kernel.js";
import { IdList, idBound } from "./id-list.js";
import { orderComparator, type RowOrder, sortIds } from "./row-order.js";

function memberIds(members: Uint8Array, size: number): Uint32Array {
  const ids = new IdList(size);
  for (let id = 0; ids.length < size; id++) if (members[id] !== 0) ids.push(id);
  return ids.toArray();
}

/** All the ids of a table, in its order. */
export const orderedIdsKernel = defineKernel(
  import.meta.url,
  function orderedIds({ members, size, order }: { members: Uint8Array; size: number; order: RowOrder }): Uint32Array {
    return sortIds(memberIds(members, size), orderComparator(order));
  },
);

interface Admission {
  readonly members: Uint8Array;
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  readonly order: RowOrder;
}

/** Applies a delta to a table's members, and puts its added rows in order. */
export const admitKernel = defineKernel(import.meta.url, function admit(task: Admission): Pick<
  Admission,
  "members" | "added"
> {
  const { removed, added } = task;
  const members = withCapacity(task.members, idBound(added));
  for (let index = 0; index < removed.length; index++) members[removed[index]] = 0;
  for (let index = 0; index < added.length; index++) members[added[index]] = 1;
  return { members, added: sortIds(added, orderComparator(task.order)) };
});

export interface ColumnWrite {
  readonly source: Column;
  readonly sourceRows: Rows;
  readonly target: Column;
  readonly ids: Uint32Array;
}

/** Gives each target as it then is. */
export const writeColumnsKernel = defineKernel(
  import.meta.url,
  function writeColumns(writes: readonly ColumnWrite[]): Column[] {
    return writes.map(({ source, sourceRows, target, ids }) => writeRows(source, sourceRows, target, ids, ids.length));
  },
);

/** Copying this many adjacent rows costs about as much as copying one that is not in the cache. */
const ROWS_PER_MISS = 16;

/** Brings `previous` up to `current` in the rows that were written, and returns it. */
export const catchUpKernel = defineKernel(
  import.meta.url,
  function catchUp({
    current,
    previous,
    written,
  }: {
    current: Column;
    previous: Column;
    written: readonly Uint32Array[];
  }): Column {
    const grown = growColumn(previous, current.length, current.validity !== null);
    const rows = written.reduce((sum, ids) => sum + ids.length, 0);
    if (rows * ROWS_PER_MISS >= current.length) copyRows(current, 0, grown, 0, current.length);
    else for (const ids of written) copyRows(current, ids, grown, ids, ids.length);
    return grown.dictionary === current.dictionary ? grown : { ...grown, dictionary: current.dictionary };
  },
);

interface Compaction {
  readonly column: Column;
  readonly members: Uint8Array;
  readonly size: number;
}

/** Two copies of a column, whose one dictionary has only what the table's rows use. */
export const compactKernel = defineKernel(import.meta.url, function compact({ column, members, size }: Compaction): [
  Column,
  Column,
] {
  const ids = memberIds(members, size);
  const current = writeRows(column, ids, allocateColumn(column.type, column.length), ids, ids.length);
  const previous = allocateColumn(column.type, current.length, {
    nullable: current.validity !== null,
    dictionary: current.dictionary,
  });
  copyRows(current, 0, previous, 0, current.length);
  return [current, previous];
});

export const idRangeKernel = defineKernel(import.meta.url, function idsInRange({ start, end }: RowRange): Uint32Array {
  return idRange(start, end);
});

/** Whether a tick changed any of these rows of a column. The sign of a zero counts, and equal lists may differ. */
export const differsKernel = defineKernel(
  import.meta.url,
  function differs({ current, previous, ids }: { current: Column; previous: Column; ids: Uint32Array }): boolean {
    const width = bytesPerRow(current.type);
    const lanes = width < 4 ? width : width / 4;
    const [now, before] = [current, previous].map((side) => (width < 4 ? bytesOf(side.values) : wordsOf(side)));
    for (let at = 0; at < ids.length; at++) {
      const id = ids[at];
      const isNull = isNullAt(current, id);
      if (isNull !== isNullAt(previous, id)) return true;
      for (let lane = id * lanes; !isNull && lane < (id + 1) * lanes; lane++)
        if (now[lane] !== before[lane]) return true;
    }
    return false;
  },
);
