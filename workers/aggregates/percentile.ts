/** A percentile is always one of the values, or the average of the middle two: there is no interpolation. */
import { readCell } from "../columns/cells.js";
import { type Column, NO_ROW } from "../columns/column.js";
import { type DataType, FLOAT64, isOrdered } from "../columns/types.js";
import type { Answer } from "./definition.js";

/** Narrower integers, like times and strings, keep their type. */
const AVERAGED_KINDS = new Set(["int32", "int64", "uint32", "uint64", "float32", "float64", "decimal"]);

export function percentileType(type: DataType, average: boolean): DataType | undefined {
  if (!isOrdered(type)) return undefined;
  if (!average || !AVERAGED_KINDS.has(type.kind)) return type;
  return type.kind === "float32" ? { kind: "float32" } : FLOAT64;
}

function midpoint(column: Column, lowRow: number, highRow: number): number {
  const [low, high] = [readCell(column, lowRow), readCell(column, highRow)] as [number, number] | [bigint, bigint];
  if (typeof low === "bigint")
    return Number(low + (high as bigint)) / 2 / 10 ** (column.type.kind === "decimal" ? column.type.scale : 0);
  const sum = low + (high as number);
  return Number.isFinite(sum) ? sum / 2 : low / 2 + (high as number) / 2;
}

export function percentileAnswer(
  type: DataType,
  { percentile, average }: { percentile: number; average: boolean },
): Answer {
  if (!average || !AVERAGED_KINDS.has(type.kind)) {
    return {
      row(group) {
        const nulls = group.nulls();
        if (group.size === nulls) return NO_ROW;
        return group.rowAt(
          group.nans() > 0 ? group.size - 1 : nulls + Math.round((group.size - nulls - 1) * percentile),
        );
      },
    };
  }
  return {
    number(group, column) {
      const nulls = group.nulls();
      const count = group.size - nulls;
      if (count === 0) return null;
      if (group.nans() > 0) return Number.NaN;
      const rank = Math.floor((count - 1) * percentile);
      const row = group.rowAt(nulls + rank);
      return midpoint(column, row, (rank + 1) * 2 === count ? group.rowAt(nulls + rank + 1) : row);
    },
  };
}
