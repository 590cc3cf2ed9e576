import { listNames } from "../../../errors/suggest.js";
import { invalid } from "../../../errors/transept-error.js";
import type { AggBy, KeyedTranspose, RowsBy } from "../../../proto/gen/transept/v1/aggregates_pb.js";
import { aggregate, distinctKeys } from "../../engine/aggregates/aggregate.js";
import { formulaOperation } from "../../engine/formulas/columns.js";
import type { Relation } from "../../engine/relation.js";
import { dropColumns } from "../../engine/rows/columns.js";
import { ungroup } from "../../engine/rows/ungroup.js";
import { namesOf } from "../../engine/schema.js";
import { NEW_COLUMN_BEHAVIORS } from "../../engine/transpose/plan.js";
import { keyedTranspose } from "../../engine/transpose/transpose.js";
import { applyAggregates, readAggregates } from "../aggregates.js";
import { ClusterScan } from "../cluster/cluster-scan.js";
import { portable, stepLink } from "../cluster/links.js";
import { aggByWithPartition, isPartition, seedsFor } from "../partitions/aggregates.js";
import { scopeOf } from "../scope.js";
import type { StepContext, StepDefinition, StepDefinitions } from "../step.js";
import { valueAsColumn } from "../values.js";

async function buildAggBy(op: AggBy, inputs: readonly Relation[], context: StepContext): Promise<Relation> {
  if (op.aggs.some(isPartition)) return aggByWithPartition(op, inputs, context, buildAggBy);
  const [source, initialGroups] = inputs;
  const by = [...context.within, ...op.by];
  const aggregates = await readAggregates(op.aggs, source, { by }, context);
  const seeds = await seedsFor(initialGroups, op.preserveEmpty && op.by.length === 0, context);
  return applyAggregates(aggregates, { by, keepsEmpty: op.preserveEmpty, ...seeds }, context);
}

async function buildTranspose(
  op: KeyedTranspose,
  [input, seeds]: readonly Relation[],
  context: StepContext,
): Promise<Relation> {
  const { apply, engine, within } = context;
  const [rowBy, columnBy] = [[...within, ...op.rowByCols], op.colByCols];
  const by = [...rowBy, ...columnBy];
  const repeated = by.find((name, at) => by.indexOf(name) !== at);
  if (repeated !== undefined)
    throw invalid(
      `The column ${JSON.stringify(repeated)} is a key twice. Name it once, as a row key or as a column key.`,
    );
  const aggregates = await readAggregates(op.aggs, input, { by }, context);
  if (columnBy.length === 0)
    throw invalid("The transpose has no column keys. Name the columns whose values are to become columns.");
  const newColumnBehavior = NEW_COLUMN_BEHAVIORS.find((name) => name === (op.newColumnBehavior || "FAIL"));
  if (newColumnBehavior === undefined) {
    throw invalid(
      `There is no new column behavior ${JSON.stringify(op.newColumnBehavior)}. Choose from ${listNames(NEW_COLUMN_BEHAVIORS)}.`,
    );
  }
  const { initialGroups: seeded, newcomers } = await seedsFor(seeds, false, context);
  const initialGroups = seeded?.size ? seeded : undefined;
  const fill = op.fill && (await valueAsColumn(op.fill, engine));
  const layout = {
    rowBy,
    columnBy,
    newColumnBehavior,
    fill,
    sortsColumns: op.sortColumns,
    prefixesNames: op.aggs.length > 1,
    kinds: aggregates.kinds,
  };
  if (aggregates.formulas.length === 0 && !(input instanceof ClusterScan))
    return apply(keyedTranspose({ ...layout, aggregates: aggregates.requests, initialGroups }), [
      aggregates.source,
      ...newcomers,
    ]);
  // A formula is computed from a row for each cell, which is also what a cluster gives. Each cell is then that row.
  const cells = await applyAggregates(
    aggregates,
    { by, keepsEmpty: initialGroups !== undefined, initialGroups, newcomers },
    context,
  );
  return apply(
    keyedTranspose({ ...layout, aggregates: [{ kind: "first", columns: aggregates.names }], initialGroups: undefined }),
    [cells],
  );
}

/** Each group's rows as short lists, which are then spread out again. */
function rowsBy(kind: "head" | "tail"): StepDefinition<RowsBy> {
  return {
    inputs: [1, 1],
    async build({ numRows, by: named }, [source], { apply, within }) {
      const by = [...within, ...named];
      const others = namesOf(source.fields).filter((name) => !by.includes(name));
      // Where every column is a key, a copy of one gives the lists their lengths.
      const columns =
        others.length > 0 ? others : by.slice(0, 1).map((input) => ({ input, output: `__ROWS_OF_${input}__` }));
      const lists = await apply(
        aggregate({ by, aggregates: [{ kind, limit: numRows, columns }], keepsEmpty: false, initialGroups: undefined }),
        [source],
      );
      const rows = await apply(ungroup(), [lists]);
      return others.length > 0 ? rows : apply(dropColumns(namesOf(rows.fields).slice(by.length)), [rows]);
    },
  };
}

export const AGGREGATE_STEPS: StepDefinitions<
  "aggBy" | "aggAllBy" | "headBy" | "tailBy" | "selectDistinct" | "keyedTranspose"
> = {
  aggBy: { inputs: [1, 2], build: buildAggBy },
  aggAllBy: {
    inputs: [1, 1],
    async build({ agg, by: named }, [source], context) {
      const by = [...context.within, ...named];
      if (agg?.cols.length)
        throw invalid(
          `agg_all_by applies ${agg.kind} to every column, so it cannot name any. Use agg_by to name them.`,
        );
      const aggregates = await readAggregates(agg === undefined ? [] : [agg], source, { by, overAll: true }, context);
      return applyAggregates(aggregates, { by, keepsEmpty: false, initialGroups: undefined }, context);
    },
  },
  headBy: rowsBy("head"),
  tailBy: rowsBy("tail"),
  selectDistinct: {
    inputs: [1, 1],
    async build({ formulas }, [source], context) {
      const named = formulaOperation(formulas, source.fields, await scopeOf(context), {
        keeps: "named",
        computes: "nothing",
      });
      const { handle, scope } = context.step;
      const view = stepLink({ handle, scope, op: { case: "view", value: { formulas } } }, context.within);
      const keys = await context.apply(portable(named, view), [source]);
      return context.apply(distinctKeys(namesOf(keys.fields)), [keys]);
    },
  },
  keyedTranspose: { inputs: [1, 2], needsRows: true, build: buildTranspose },
};
