import { concatIds, NO_IDS } from "../../../workers/live/id-list.js";
import type { Context } from "../context.js";
import type { LiveTable } from "../live/live-table.js";
import { type LiveOperator, onlyAdds } from "../live/operator.js";
import { Store } from "../live/store.js";
import type { Operation } from "../operation.js";
import { Table } from "../table.js";
import { readResults, type Source } from "./fold.js";
import { foldGroups } from "./groups.js";
import { LiveGroups } from "./live-groups.js";
import { type GroupingPlan, type GroupingRequest, planGrouping, resultFields } from "./outputs.js";
import { partialsSource, scanSource } from "./partials.js";
import { tableSource } from "./source.js";

function compute(source: Source, plan: GroupingPlan, context: Context): Promise<Table> {
  return context.withScratch(async (borrow) => {
    const groups = await foldGroups(source, plan, borrow, context);
    const results = await readResults(groups.folded, groups, `A result of ${groups.count} groups`, context);
    return new Table(resultFields(plan), groups.count, [...groups.keys, ...results]);
  });
}

/** The result, from partial results end to end. */
export async function mergePartials(partials: Table, plan: GroupingPlan, context: Context): Promise<Table> {
  return compute(await partialsSource(partials, plan, context), plan, context);
}

function follow(parents: readonly LiveTable[], plan: GroupingPlan): LiveOperator {
  const [parent] = parents;
  const groups = new LiveGroups(parents, plan);
  const fields = resultFields(plan);
  const neverEmpties =
    plan.keepsEmpty ||
    ((onlyAdds(parent.retention) || parent.retention === "blink") && plan.initialGroups === undefined);
  const onlyAppends = plan.outputs.length === 0 && neverEmpties;
  const store = new Store(
    fields.map((field) => field.type),
    { overwrites: !onlyAppends },
  );
  const [keyColumns, resultColumns] = [store.columns.slice(0, plan.keys.length), store.columns.slice(plan.keys.length)];
  const changed = new Set(resultColumns);
  return {
    fields,
    columns: store.columns,
    retention: onlyAppends ? "append" : "general",
    store,
    order: () => groups.order(),
    async tick(deltas, context) {
      const { removed, added, modified, keys, results } = await groups.tick(deltas, context);
      const shown = concatIds(added, modified);
      await Promise.all([
        ...keyColumns.map((column, at) => store.writeColumn(column, keys[at], 0, added, context)),
        ...resultColumns.map((column, at) => store.writeColumn(column, results[at], 0, shown, context)),
      ]);
      return { removed, added, modified: changed.size === 0 ? NO_IDS : modified, changed };
    },
  };
}

/** A row for each group, in the order in which they are first seen: its keys, and then its aggregates. */
export function aggregate(request: GroupingRequest): Operation {
  return {
    grouping: request,
    async run([table], context) {
      const plan = planGrouping(request, table.fields);
      return compute(await tableSource(table, plan, context), plan, context);
    },
    async runOverScan(scan, _, context) {
      const plan = planGrouping(request, scan.fields);
      return compute(await scanSource(scan, plan, context), plan, context);
    },
    follow: (parents) => follow(parents, planGrouping(request, parents[0].fields)),
  };
}

/** The distinct keys alone. */
export function distinctKeys(by: readonly string[]): Operation {
  return aggregate({ by, aggregates: [], keepsEmpty: false, initialGroups: undefined });
}
