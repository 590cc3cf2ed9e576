/** Calls a module's function for a range of rows. */
import { callerOf } from "../../functions/caller.js";
import type { Declaration } from "../../functions/declaration.js";
import { isNumberKind, type Numbers, type Returned } from "../../functions/returned.js";
import { RowFailure } from "../../functions/row-failure.js";
import { type Column, sliceColumn, type Values } from "../columns/column.js";
import { bytesOf, setBytes } from "../columns/memory.js";
import type { DataType } from "../columns/types.js";
import { defineKernel } from "../kernels/kernel.js";
import { conform, convertNumbers, type Wanted } from "./conform.js";
import { type FunctionAddress, findFunction } from "./modules.js";
import { type Outcome, outcomeOf } from "./outcome.js";
import { argumentOf, columnOf, validityOf } from "./user-values.js";

/** Arguments and results that are not numbers live on the heap, this many rows at a time. */
const BATCH_ROWS = 1 << 15;

export interface ModuleTask {
  readonly address: FunctionAddress;
  readonly declaration: Declaration;
  readonly args: readonly Column[];
  readonly rows: number;
  readonly wanted: Wanted | undefined;
  /** Where numbers go, which saves putting pieces together. */
  readonly target: Column | undefined;
  /** Shared: the caller's row in its batch (see `callerOf`), and then the batch's first row and its length. */
  readonly progress: Int32Array;
}

/** Says whether the values were numbers that belong there. */
function fill(target: Column, returned: Returned, wanted: Wanted | undefined): boolean {
  const { kind, length, validity } = returned;
  if (!isNumberKind(kind)) return false;
  const { values } = returned as { values: Values };
  if (values === target.values) return true;
  if (kind === target.type.kind) setBytes(bytesOf(target.values), bytesOf(values));
  else if (wanted === undefined) return false;
  else convertNumbers({ type: { kind } as DataType, length, values, validity, dictionary: null }, target, wanted);
  return true;
}

/** Gives the results in pieces, or undefined if they are all in the target and none is null. */
export const callModuleKernel = defineKernel(import.meta.url, async function callModule(task: ModuleTask): Promise<
  Outcome<Column[] | undefined>
> {
  const { address, declaration, args, rows, wanted, target, progress } = task;
  const caller = callerOf(await findFunction(address), declaration, progress);
  let isAllInTarget = true;
  const callBatch = (start: number, end: number): Column => {
    const values = args.map((arg) => argumentOf(sliceColumn(arg, start, end), declaration.batch === true));
    progress.set([start, end - start], 1);
    const place = target && sliceColumn(target, start, end);
    const returned = caller(values, end - start, place?.values as Numbers | undefined);
    const isInTarget = place !== undefined && fill(place, returned, wanted);
    isAllInTarget &&= isInTarget && returned.validity === null;
    if (isInTarget) return { ...place, validity: validityOf(returned) };
    return wanted === undefined ? columnOf(returned) : conform(columnOf(returned), wanted);
  };
  return outcomeOf(() => {
    const pieces: Column[] = [];
    for (let start = 0; start < rows; start += BATCH_ROWS) {
      const work = (): Column => callBatch(start, Math.min(rows, start + BATCH_ROWS));
      pieces.push(RowFailure.renumbering((row) => start + row, work));
    }
    return isAllInTarget ? undefined : pieces;
  });
});
