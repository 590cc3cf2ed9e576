import { create } from "@bufbuild/protobuf";
import { invalid } from "../../../errors/transept-error.js";
import { AggBySchema } from "../../../proto/gen/transept/v1/aggregates_pb.js";
import type { Partitioned } from "../../engine/partitions/partitioned.js";
import { type AnyRelation, isLive, type Relation } from "../../engine/relation.js";
import { definedFields } from "../definition.js";
import { partitionedAggBy } from "../partitions/aggregates.js";
import { nestingError, partitionByDirectories, partitionByKeys, requireKeptRows } from "../partitions/by-keys.js";
import { constituentOf } from "../partitions/constituents.js";
import { fromConstituents, fromOuterTable } from "../partitions/from-tables.js";
import { isProxy, originOf, sharedByAll } from "../partitions/lift.js";
import { pairByKeys } from "../partitions/pairing.js";
import { asTable, keysOf, merged, outerTable, requirePartitioned } from "../partitions/views.js";
import type { PartitionedStep, PartitionedSteps, StepContext } from "../step.js";
import { AGGREGATE_STEPS } from "./aggregates.js";

type Arity = readonly [least: number, most: number];

/** A step that makes a partitioned table of ordinary ones. */
function ofTables<Op>(
  inputs: Arity,
  build: (op: Op, tables: readonly Relation[], context: StepContext) => Promise<Partitioned>,
): PartitionedStep<Op> {
  return {
    inputs,
    takesPartitioned: true,
    async build(op, given, context) {
      if (given.some(isProxy)) throw nestingError();
      return build(op, await Promise.all(given.map((input) => asTable(input, context))), context);
    },
  };
}

/** A step on one partitioned table. */
function ofPartitioned<Op>(
  build: (table: Partitioned, context: StepContext, op: Op) => AnyRelation | Promise<AnyRelation>,
): PartitionedStep<Op> {
  return {
    inputs: [1, 1],
    takesPartitioned: true,
    build: async (op, [input], context) => build(requirePartitioned(input), context, op),
  };
}

function requireParameter(relation: AnyRelation) {
  if (isProxy(relation) && relation.parts.role.kind === "traced") return { table: relation, role: relation.parts.role };
  throw invalid("This step belongs to a transform. Give it the function's first parameter.");
}

async function transformResult([result, parameter, ...dependencies]: readonly AnyRelation[], context: StepContext) {
  const { table, role } = requireParameter(parameter);
  if (isProxy(result) && result.parts.role.origin !== role.origin)
    throw invalid("The transform's function returned a table of another transform or proxy. Return one of its own.");
  const transformed = isProxy(result)
    ? result
    : table.with({ rows: await sharedByAll(await asTable(result, context), table, context), arrangement: "any" });
  if (isLive(transformed) && ![table, ...dependencies].some(isLive)) {
    throw invalid(
      "The partitioned table is static, and the transform's function returned a live table. List the live tables " +
        "that it uses in dependencies.",
    );
  }
  return transformed.with({ role: undefined });
}

type Made = "partitionBy" | "partitionedAggBy" | "fromConstituentTables" | "fromPartitionedTable";
type Viewed = "outerTable" | "partitionKeys" | "mergeConstituents" | "constituent" | "arrangeConstituents";
type Lifted = "proxy" | "proxyTarget" | "transformParameter" | "transformPartner" | "transformResult";

export const PARTITIONED_STEPS: PartitionedSteps<Made | Viewed | Lifted> = {
  partitionBy: ofTables([1, 1], ({ by, dropKeys, byDirectories }, [source], context) => {
    requireKeptRows(source);
    if (!byDirectories) return partitionByKeys(source, { by, dropKeys }, context);
    if (by.length > 0) throw invalid("The keys are named columns or those of the directories. Give one of them.");
    return partitionByDirectories(source, dropKeys, context);
  }),
  partitionedAggBy: ofTables([1, 2], ({ aggBy = create(AggBySchema) }, inputs, context) =>
    partitionedAggBy(aggBy, inputs, context, AGGREGATE_STEPS.aggBy.build),
  ),
  fromConstituentTables: ofTables([1, Number.POSITIVE_INFINITY], (op, tables, context) =>
    fromConstituents(tables, definedFields(op.constituentTableColumns), context),
  ),
  fromPartitionedTable: {
    ...ofTables([1, 1], (op, [table], context) => fromOuterTable(table, op, context)),
    needsRows: true,
  },

  outerTable: ofPartitioned(outerTable),
  partitionKeys: ofPartitioned(keysOf),
  mergeConstituents: ofPartitioned(merged),
  constituent: ofPartitioned((table, context, which) => constituentOf(table, which, context)),
  arrangeConstituents: ofPartitioned((table) => table.with({ role: { kind: "outer" } })),

  proxy: ofPartitioned((table, { step }, { requireMatchingKeys = true, sanityCheckJoins = true }) =>
    table.with({ role: { kind: "proxy", origin: originOf(step), checks: { requireMatchingKeys, sanityCheckJoins } } }),
  ),
  proxyTarget: {
    inputs: [1, 1],
    takesPartitioned: true,
    async build(_, [input]) {
      if (isProxy(input) && input.parts.role.kind === "proxy") return input.with({ role: undefined });
      throw invalid("Only a proxy has a target. Make one with proxy.");
    },
  },
  transformParameter: {
    inputs: [1, 2],
    takesPartitioned: true,
    async build(_, inputs, context) {
      const [left, right] = inputs.map(requirePartitioned);
      const [table, partner] = right === undefined ? [left] : await pairByKeys(left, right, false, context);
      return table.with({ role: { kind: "traced", origin: originOf(context.step), partner } });
    },
  },
  transformPartner: {
    inputs: [1, 1],
    takesPartitioned: true,
    async build(_, [input]) {
      const { table, role } = requireParameter(input);
      if (role.partner === undefined) throw invalid("This transform has one partitioned table, and so one parameter.");
      return table.with({ rows: role.partner, arrangement: "any" });
    },
  },
  transformResult: {
    inputs: [2, Number.POSITIVE_INFINITY],
    takesPartitioned: true,
    build: (_, inputs, context) => transformResult(inputs, context),
  },
};
