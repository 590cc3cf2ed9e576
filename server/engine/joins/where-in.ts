import { createMembershipState, membershipTickKernel } from "../../../workers/live/joins/membership.js";
import type { LiveTable } from "../live/live-table.js";
import { type LiveOperator, onlyAdds } from "../live/operator.js";
import type { Operation } from "../operation.js";
import { type JoinRequest, type Match, resolveKeys } from "./join-columns.js";
import { JoinInputs, tickCost } from "./live-join.js";
import { countPairs, listPairs } from "./pair-lists.js";
import { rightSides } from "./right-side.js";

/** The left rows whose keys the right table has or, if negated, lacks. */
export function whereIn(request: Omit<JoinRequest, "joins">, isNegated: boolean): Operation {
  const sideOf = rightSides();
  return {
    isRowWise: true,
    async run([left, right], context) {
      const side = sideOf(left, right, resolveKeys(request, left.fields, right.fields));
      const found = await side.findKeys(left, context);
      const counted = await countPairs({ found, ifPresent: Number(!isNegated), ifAbsent: Number(isNegated) }, context);
      return left.take((await listPairs(counted, context)).leftRows);
    },
    follow: (parents) => followWhereIn(parents, resolveKeys(request, parents[0].fields, parents[1].fields), isNegated),
  };
}

function followWhereIn(parents: readonly LiveTable[], keys: readonly Match[], isNegated: boolean): LiveOperator {
  const inputs = new JoinInputs(parents, keys);
  const { left, right } = inputs;
  const grows = !isNegated && onlyAdds(left.retention) && onlyAdds(right.retention);
  let state = createMembershipState(inputs.createSides(), isNegated);
  return {
    fields: [...left.fields],
    columns: [...left.columns],
    retention: inputs.retention(grows ? "addOnly" : "general"),
    order: () => left.order(),
    async tick(deltas, context) {
      const task = { state, ...inputs.read(deltas) };
      const { state: next, ...rows } = await context.run(membershipTickKernel, task, tickCost(state.sides, deltas));
      state = next;
      return { ...rows, changed: deltas[0].changed };
    },
  };
}
