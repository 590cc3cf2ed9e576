/**
 * Runs an ordinary step on a partitioned table. For a proxy, that is the same step on the rows of all constituents at
 * once, told by `within` to keep them apart. So 100,000 constituents cost what one grouping does.
 */

import { invalid } from "../../../errors/transept-error.js";
import type { Step } from "../../../proto/gen/transept/v1/plan_pb.js";
import type { Match } from "../../engine/joins/join-columns.js";
import { type Arrangement, Partitioned, type Role } from "../../engine/partitions/partitioned.js";
import type { AnyRelation, Relation } from "../../engine/relation.js";
import { Scan } from "../../engine/scan.js";
import { hasField } from "../../engine/schema.js";
import { buildStep } from "../cluster/steps.js";
import type { Planner, StepContext, StepDefinition, StepKind } from "../step.js";
import { pairByKeys, withConfinedKeys } from "./pairing.js";
import { identitiesOf, joinOn, knownOuter, outerOf, restricted } from "./rewrites.js";
import { asTable, requireNoRole } from "./views.js";

type Proxy = Partitioned & { readonly parts: { readonly role: Exclude<Role, { kind: "outer" }> } };

/** After these, each constituent's first row still comes where it did among those of the others. */
const KEEPS_FIRST_ROWS: ReadonlySet<string> = new Set<StepKind>([
  ...(["dropColumns", "renameColumns", "moveColumns", "naturalJoin", "asOfJoin", "head", "headBy", "tailBy"] as const),
  ...(["update", "updateView", "lazyUpdate", "view", "select"] as const),
  ...(["aggBy", "aggAllBy", "selectDistinct", "keyedTranspose"] as const),
]);
/** These start something of their own from a table's rows, which they cannot do for many tables at once. */
const NEVER_LIFTED: ReadonlySet<string> = new Set<StepKind>(["inputTable"]);

export function isProxy(relation: AnyRelation): relation is Proxy {
  const role = relation instanceof Partitioned ? relation.parts.role : undefined;
  return role !== undefined && role.kind !== "outer";
}

/** What tells one step's constituents from another's. A handle does so also when a static step is built again. */
export function originOf(step: Step): unknown {
  return step.handle === "" ? step : step.handle;
}

/** Builds an ordinary step, whatever its inputs are. */
export async function buildOrdinary(
  definition: StepDefinition<unknown>,
  inputs: readonly AnyRelation[],
  context: StepContext,
): Promise<AnyRelation> {
  const [first] = inputs;
  if (first instanceof Partitioned && first.parts.role?.kind === "outer") return arrange(definition, first, context);
  if (inputs.some(isProxy)) return lift(definition, inputs, context);
  const tables = await Promise.all(inputs.map((input) => asTable(input, context)));
  return buildStep(definition, tables, context);
}

async function arrange(definition: StepDefinition<unknown>, table: Partitioned, context: StepContext) {
  const { op } = context.step;
  if (op.case !== "where" && op.case !== "whereOneOf" && op.case !== "sort")
    throw invalid(`Constituents are arranged by a filter or a sort, not by ${op.case}. Use the outer table for that.`);
  const outer = (await definition.build(op.value, [await outerOf(table, context)], context)) as Relation;
  if (op.case !== "sort") return (await restricted(table, outer, context)).with({ role: undefined });
  return table.with({ ...(await knownOuter(outer, context)), arrangement: "any", role: undefined });
}

/** An ordinary table as the rows of a partitioned one, in which every constituent has all of it. */
export async function sharedByAll(table: Relation, among: Partitioned, planner: Planner): Promise<Relation> {
  return joinOn(await identitiesOf(among, planner), table, [], planner);
}

/** The constituents that all the proxies among the inputs have, and each input's rows under their identity. */
async function align(inputs: readonly AnyRelation[], context: StepContext): Promise<[Proxy, Relation[]]> {
  const proxies = inputs.filter(isProxy);
  const [first] = proxies;
  const { role } = first.parts;
  const rowsOf = new Map<AnyRelation, Relation>(proxies.map((proxy) => [proxy, proxy.parts.rows]));
  let common = first;
  const strangers = proxies.filter((proxy) => proxy.parts.role.origin !== role.origin);
  if (strangers.length > 0) {
    if (role.kind !== "proxy" || strangers.some((proxy) => proxy.parts.role.kind !== "proxy")) {
      throw invalid(
        "A transform's function cannot use the constituents of another transform or proxy. Use partitioned_transform " +
          "to pair two partitioned tables, or merge the other one.",
      );
    }
    if (proxies.length > 2) throw invalid("A step pairs two proxies at most. Combine them two at a time.");
    const [paired, rightRows] = await pairByKeys(first, strangers[0], role.checks.requireMatchingKeys, context);
    common = paired.with({ role: { ...role, origin: originOf(context.step) } }) as Proxy;
    rowsOf.set(first, paired.parts.rows).set(strangers[0], rightRows);
  }
  return [common, await Promise.all(inputs.map((input) => rowsOf.get(input) ?? asTable(input, context)))];
}

function arrangementAfter(before: Arrangement, rows: Relation, keepsFirstRows: boolean, isMixed: boolean): Arrangement {
  // A step that leaves a scan keeps its rows in order, unless it is a merge, or a cluster ran it on whole constituents.
  if (before === "gathered" && rows instanceof Scan && !isMixed) return "gathered";
  return before !== "any" && keepsFirstRows ? "firstSeen" : "any";
}

/** Both sides of a join, as the left proxy's `sanity_check_joins` wants them. */
function checkedSides({ parts }: Proxy, keys: readonly Match[], sides: readonly Relation[], planner: Planner) {
  if (parts.role.kind !== "proxy" || !parts.role.checks.sanityCheckJoins) return sides;
  const check = (side: "left" | "right", at: number): Promise<Relation> =>
    withConfinedKeys(
      sides[at],
      parts.identity,
      keys.map((key) => key[side]),
      side,
      planner,
    );
  return Promise.all([check("left", 0), check("right", 1)]);
}

async function lift(definition: StepDefinition<unknown>, inputs: readonly AnyRelation[], context: StepContext) {
  const { case: kind = "", value: op } = context.step.op;
  if (NEVER_LIFTED.has(kind)) inputs.forEach(requireNoRole);
  const [table, aligned] = await align(inputs, context);
  const { identity, role, arrangement } = table.parts;
  // A step takes its constituents from its first input, and a merge from every one.
  const shared = await Promise.all(
    aligned.map((rows, at) =>
      !isProxy(inputs[at]) && (at === 0 || kind === "merge") ? sharedByAll(rows, table, context) : rows,
    ),
  );
  const keys = inputs.every(isProxy) ? definition.joinKeys?.(op, shared) : undefined;
  const operands = keys === undefined ? shared : await checkedSides(table, keys, shared, context);

  // Initial groups come before any row's, whether they are a second input or are asked for here.
  let isSeeded = inputs.length > 1 && definition.joinKeys === undefined;
  const constituents = (): Promise<Relation> => {
    isSeeded = true;
    return identitiesOf(table, context);
  };
  const rows = await buildStep(definition, operands, { ...context, within: identity, constituents });
  if (!identity.every((name) => hasField(rows.fields, name)))
    throw invalid(
      `The step ${kind} cannot act on each constituent. Merge them first, or loop over constituent_tables.`,
    );
  const keepsFirstRows = KEEPS_FIRST_ROWS.has(kind) && !isSeeded && isProxy(inputs[0]);
  return table.with({
    rows,
    arrangement: arrangementAfter(arrangement, rows, keepsFirstRows, isSeeded || kind === "merge"),
    role: role.kind === "traced" ? { ...role, partner: undefined } : role,
  });
}
