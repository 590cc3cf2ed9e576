/** The joins that give a row for each pair of matching rows. */
import { bytesPerRow } from "../../../workers/columns/column.js";
import type { Field } from "../../../workers/columns/types.js";
import {
  BYTES_PER_PAIR,
  createPairsState,
  dropPairsKernel,
  makePairsKernel,
} from "../../../workers/live/joins/pairs.js";
import type { Context } from "../context.js";
import { deltaSize, modifiedIn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { type LiveOperator, onlyAdds } from "../live/operator.js";
import { Store } from "../live/store.js";
import type { Operation } from "../operation.js";
import { requireRowsFit } from "../rows/row-limit.js";
import { type JoinColumns, type JoinRequest, resolveJoin } from "./join-columns.js";
import { copyColumns, JoinInputs, tickCost } from "./live-join.js";
import { countPairs, listPairs } from "./pair-lists.js";
import { joinedTable, rightSides } from "./right-side.js";

function rowBytes(fields: readonly Field[]): number {
  return fields.reduce((sum, field) => sum + bytesPerRow(field.type), 0);
}

/** Refuses a result of `rows` rows that cannot be held, given the bytes that it has yet to allocate. */
async function reserveRows(rows: number, bytes: number, context: Context): Promise<void> {
  await context.reserve(bytes, `The join gives ${rows} rows, and so`);
  requireRowsFit(rows, "The join");
}

export function pairJoin(request: JoinRequest, isOuter: boolean): Operation {
  const sideOf = rightSides();
  return {
    isRowWise: true,
    async run([left, right], context) {
      const columns = resolveJoin(request, left.fields, right.fields);
      const side = sideOf(left, right, columns.keys);
      const [found, ifPresent] = await Promise.all([side.findKeys(left, context), side.rowsByKey.load(context)]);
      const counted = await countPairs({ found, ifPresent, ifAbsent: Number(isOuter) }, context);
      const copied = counted.isOneEach ? columns.fields.slice(left.fields.length) : columns.fields;
      await reserveRows(counted.size, counted.size * (8 + rowBytes(copied)), context);
      const { leftRows, rightRows } = await listPairs(counted, context);
      return joinedTable(counted.isOneEach ? left : left.take(leftRows), right, columns, rightRows);
    },
    follow: (parents) => followPairs(parents, resolveJoin(request, parents[0].fields, parents[1].fields), isOuter),
  };
}

/** Each pair is a row with an id of its own, and a copy of every column. */
function followPairs(parents: readonly LiveTable[], columns: JoinColumns, isOuter: boolean): LiveOperator {
  const inputs = new JoinInputs(parents, columns.keys);
  const { left, right } = inputs;
  const grows = !isOuter && onlyAdds(left.retention) && onlyAdds(right.retention);
  const retention = inputs.retention(grows ? "addOnly" : "general");
  const types = columns.fields.map((field) => field.type);
  const store = new Store(types, { overwrites: !onlyAdds(retention) });
  const [leftSources, rightSources] = [[...left.columns], right.columnsNamed(columns.added)];
  const [leftTargets, rightTargets] = [
    store.columns.slice(0, leftSources.length),
    store.columns.slice(leftSources.length),
  ];
  const bytesPerPair = BYTES_PER_PAIR + rowBytes(columns.fields) * (onlyAdds(retention) ? 1 : 2);
  let state = createPairsState(inputs.createSides(), isOuter);
  return {
    fields: columns.fields,
    columns: store.columns,
    retention,
    store,
    order: () => ({
      by: "each",
      orders: [
        { by: "source", ids: state.left.rowOf, of: left.order() },
        { by: "source", ids: state.right.rowOf, of: right.order() },
      ],
    }),
    async tick(deltas, context) {
      const [leftDelta, rightDelta] = deltas;
      const task = { state, ...inputs.read(deltas), refreshes: modifiedIn(rightDelta, rightSources).length > 0 };
      const undone = deltaSize(leftDelta) - leftDelta.added.length;
      const cost = tickCost(state.sides, deltas) + undone * state.sides.right.most;
      const dropped = await context.run(dropPairsKernel, task, cost);
      const { removed, modified, modifiedLeft, modifiedRight, pending } = dropped;
      const { end, freeCount } = dropped.state.slots;
      await reserveRows(
        end - freeCount + pending.count,
        Math.max(0, pending.count - freeCount) * bytesPerPair,
        context,
      );
      const making = { state: dropped.state, pending };
      const made = await context.run(makePairsKernel, making, pending.count + pending.leftIds.length);
      state = made.state;
      await Promise.all([
        copyColumns(store, leftSources, leftTargets, made.addedLeft, context),
        copyColumns(store, rightSources, rightTargets, made.addedRight, context),
      ]);
      const written = await Promise.all([
        copyColumns(store, leftSources, leftTargets, modifiedLeft, context, leftDelta.changed),
        copyColumns(store, rightSources, rightTargets, modifiedRight, context, rightDelta.changed),
      ]);
      return { removed, added: made.addedLeft.ids, modified, changed: new Set(written.flat()) };
    },
  };
}
