/** The joins that keep the left rows as they are, and give each one match: natural, exact and as-of. */
import { invalid, type TranseptError } from "../../../errors/transept-error.js";
import type { Column } from "../../../workers/columns/column.js";
import type { Breach, MatchRule } from "../../../workers/kernels/joins/match-rule.js";
import { pickMatchesKernel } from "../../../workers/kernels/joins/matches.js";
import { createLookupState, lookupTickKernel } from "../../../workers/live/joins/lookup.js";
import type { Context } from "../context.js";
import { currentOf, modifiedIn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { type LiveOperator, onlyAdds } from "../live/operator.js";
import { Store } from "../live/store.js";
import type { Operation } from "../operation.js";
import type { Table } from "../table.js";
import { describeKey } from "./describe-key.js";
import { type JoinColumns, type JoinRequest, resolveJoin } from "./join-columns.js";
import { copyColumns, JoinInputs, tickCost } from "./live-join.js";
import { joinedTable, type RightSide, rightSides } from "./right-side.js";

const LAST_MATCH: MatchRule = { isReversed: false, isStrict: false, refusesSeveral: false, refusesNone: false };

export const NATURAL_RULES = {
  ERROR_ON_DUPLICATE: { ...LAST_MATCH, refusesSeveral: true },
  FIRST_MATCH: { ...LAST_MATCH, isReversed: true },
  LAST_MATCH,
  EXACTLY_ONE_MATCH: { ...LAST_MATCH, refusesSeveral: true, refusesNone: true },
} as const;

type Resolver = (left: Table | LiveTable, right: Table | LiveTable) => [JoinColumns, MatchRule];

export function naturalJoin(request: JoinRequest, rule: MatchRule): Operation {
  return lookupJoin((left, right) => [resolveJoin(request, left.fields, right.fields), rule]);
}

export function asOfJoin(request: JoinRequest, isReversed: boolean): Operation {
  return lookupJoin((left, right) => {
    const direction = isReversed ? "<" : ">";
    const columns = resolveJoin(request, left.fields, right.fields, direction);
    return [columns, { ...LAST_MATCH, isReversed, isStrict: columns.stamp?.operator === direction }];
  });
}

function lookupJoin(resolve: Resolver): Operation {
  const sideOf = rightSides();
  return {
    isRowWise: true,
    async run([left, right], context) {
      const [columns, rule] = resolve(left, right);
      const side = sideOf(left, right, columns.keys, columns.stamp);
      const found = await side.findKeys(left, context);
      if (columns.stamp === undefined) await pickMatches(left, side, found, columns, rule, context);
      else await side.matchStamps(found, (await left.load(context, [columns.stamp.left]))[0], rule, context);
      return joinedTable(left, right, columns, found);
    },
    follow: (parents) => followLookup(parents, ...resolve(parents[0], parents[1])),
  };
}

/** Replaces the key numbers in `found` with right rows. */
async function pickMatches(
  left: Table,
  side: RightSide,
  found: Uint32Array,
  columns: JoinColumns,
  rule: MatchRule,
  context: Context,
): Promise<void> {
  const { ids, firstRows } = await side.grouping.load(context);
  // Where no key repeats, a key's number is its row.
  if (firstRows.length === ids.length && !rule.refusesNone) return;
  const byKey = await side.rowsByKey.load(context);
  const tasks = context.split(left.size).map((range) => ({ ...byKey, rule, found, ...range }));
  const breach = (await context.runAll(pickMatchesKernel, tasks, left.size)).find((each) => each !== undefined);
  if (breach !== undefined) throw breachError(breach, columns, await left.load(context, leftKeyNames(columns)));
}

function leftKeyNames({ namedKeys }: JoinColumns): string[] {
  return namedKeys.map((key) => key.left);
}

function breachError({ row, matches }: Breach, columns: JoinColumns, keys: readonly Column[]): TranseptError {
  const key =
    keys.length === 0 ? ", and the join has no keys" : ` for ${describeKey(leftKeyNames(columns), keys, row)}`;
  return invalid(
    matches === 0
      ? `The right table has no row${key}. An exact join needs one for every left row: a natural join gives nulls instead.`
      : `The right table has ${matches} rows${key}. A left row can take only one: remove the duplicates, pick one ` +
          "with the natural join's type FIRST_MATCH or LAST_MATCH, or keep them all with join.",
  );
}

/** The result has the left table's ids and columns, and its own copy of what it adds. */
function followLookup(parents: readonly LiveTable[], columns: JoinColumns, rule: MatchRule): LiveOperator {
  const inputs = new JoinInputs(parents, columns.keys, columns.stamp);
  const { left, right } = inputs;
  const sources = right.columnsNamed(columns.added);
  const retention = inputs.retention("general");
  const types = sources.map((source) => source.current.type);
  const store = new Store(types, { overwrites: !onlyAdds(retention) });
  let state = createLookupState(inputs.createSides(), rule, columns.stamp !== undefined && !right.isConstant);
  return {
    fields: columns.fields,
    columns: [...left.columns, ...store.columns],
    retention,
    store,
    order: () => left.order(),
    async tick(deltas, context) {
      const [leftDelta, rightDelta] = deltas;
      const sides = inputs.read(deltas);
      const refreshes = modifiedIn(rightDelta, sources).length > 0;
      const task = { state, ...sides, stamps: inputs.stamps, rightOrder: right.order(), refreshes };
      const outcome = await context.run(lookupTickKernel, task, tickCost(state.sides, deltas));
      const { rematched, refreshed, modified, breach } = outcome;
      state = outcome.state;
      if (breach !== undefined) throw breachError(breach, columns, currentOf(left.columnsNamed(leftKeyNames(columns))));
      await copyColumns(store, sources, store.columns, rematched, context);
      const written = await copyColumns(store, sources, store.columns, refreshed, context, rightDelta.changed);
      const { removed, added } = sides.left;
      const changed = [...leftDelta.changed, ...(rematched.ids.length > added.length ? store.columns : written)];
      return { removed, added, modified, changed: new Set(changed) };
    },
  };
}
