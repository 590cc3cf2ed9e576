/** Finds the groups of a static aggregation, in the order in which they are first seen. */
import { filledGroupsKernel, seenSlotsKernel } from "../../../workers/aggregates/kernels/seen-slots.js";
import type { Column } from "../../../workers/columns/column.js";
import { type Digit, idDigit, isDigit, type KeyPart, slotCount } from "../../../workers/kernels/grouping/key-parts.js";
import { concatKernel } from "../../../workers/kernels/move-rows.js";
import type { Context } from "../context.js";
import { groupByParts } from "../grouping.js";
import { keyParts } from "../key-parts.js";
import { namesOf } from "../schema.js";
import type { Borrow } from "../scratch.js";
import { gather, mapShared } from "../table.js";
import { type Folded, fold, type Source, type Wanted } from "./fold.js";
import type { GroupingPlan } from "./outputs.js";

export interface FoldedGroups extends Wanted {
  readonly folded: Folded;
  /** A row for each group. */
  readonly keys: readonly Column[];
}

/** Whether the keys can address states by themselves, with no pass to number them first. */
export function areDirect(parts: readonly KeyPart[], mostSlots: number): parts is Digit[] {
  return parts.every(isDigit) && slotCount(parts) <= Math.max(256, mostSlots);
}

export function keysAt(keys: readonly Column[], rows: Uint32Array, context: Context): Promise<Column[]> {
  return Promise.all(mapShared(keys, (key) => gather(key, rows, context)));
}

async function foldNumbered(
  source: Source,
  { keys: fields, keepsEmpty, initialGroups }: GroupingPlan,
  borrow: Borrow,
  context: Context,
): Promise<FoldedGroups> {
  const seeds = initialGroups?.size ?? 0;
  const size = seeds + source.size;
  const initial = await initialGroups?.load(context, namesOf(fields));
  const keys = await Promise.all(
    source.keys.map((key, at) => (initial === undefined ? key : context.run(concatKernel, [initial[at], key], size))),
  );
  const { ids, firstRows } = await groupByParts(await keyParts(keys, context), borrow(Uint32Array, size), context);
  const folded = await fold(source, [idDigit(ids.subarray(seeds), firstRows.length)], borrow, context);
  const { states, stride } = folded;
  const shown =
    seeds > 0 && !keepsEmpty
      ? await context.run(filledGroupsKernel, { states, stride, firstRows }, firstRows.length)
      : { slots: undefined, firstRows };
  const count = shown.firstRows.length;
  return {
    folded,
    slots: shown.slots,
    count,
    nullable: seeds > 0,
    keys: count === size && shown.slots === undefined ? keys : await keysAt(keys, shown.firstRows, context),
  };
}

export async function foldGroups(
  source: Source,
  plan: GroupingPlan,
  borrow: Borrow,
  context: Context,
): Promise<FoldedGroups> {
  const parts = plan.initialGroups === undefined ? await keyParts(source.keys, context) : undefined;
  if (parts === undefined || !areDirect(parts, source.size / 4)) return foldNumbered(source, plan, borrow, context);
  const folded = await fold(source, parts, borrow, context);
  if (parts.length === 0 && plan.keepsEmpty) return { folded, slots: undefined, count: 1, nullable: true, keys: [] };
  const count = slotCount(parts);
  const { slots, firstRows } = await context.run(
    seenSlotsKernel,
    { states: folded.states, stride: folded.stride, count },
    count,
  );
  return { folded, slots, count: slots.length, nullable: false, keys: await keysAt(source.keys, firstRows, context) };
}
