import { readCell } from "../../../columns/cells.js";
import { type Column, isNullAt, type ListDictionary } from "../../../columns/column.js";
import { boundsOfValue, type Condition, matcherOf } from "../../../kernels/conditions.js";
import { defineKernel } from "../../../kernels/kernel.js";

interface SearchTask {
  readonly condition: Condition;
  /** An index's key columns, by their names in the condition. */
  readonly keys: ReadonlyMap<string, Column>;
  /** For each key, the list of its rows in the data file. */
  readonly positions: Column;
  /** The row that follows each row group of the data file. */
  readonly ends: readonly number[];
}

/** For each row group, whether it holds a key that may meet the condition. An index of other rows rules none out. */
export const searchIndexKernel = defineKernel(import.meta.url, function searchIndex(task: SearchTask): boolean[] {
  const { keys, positions, ends } = task;
  const { offsets, items } = positions.dictionary as ListDictionary;
  const mayMatch = matcherOf(task.condition);
  const found = ends.map(() => false);
  let rows = 0;
  for (let key = 0; key < positions.length; key++) {
    if (isNullAt(positions, key)) continue;
    const code = positions.values[key] as number;
    rows += offsets[code + 1] - offsets[code];
    const isWanted = mayMatch((name) => {
      const column = keys.get(name);
      return column && boundsOfValue(column.type, readCell(column, key));
    });
    for (let item = offsets[code], group = 0; isWanted && item < offsets[code + 1]; item++) {
      const position = Number(items.values[item]);
      if (group > 0 && position < ends[group - 1]) group = 0;
      while (group < ends.length - 1 && position >= ends[group]) group++;
      found[group] = true;
    }
  }
  return rows === ends.at(-1) ? found : found.fill(true);
});
