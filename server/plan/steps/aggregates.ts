import { listNames } from "../../../errors/suggest.js";
import { invalid } from "../../../errors/transept-error.js";
import type { Aggregation, KeyedTranspose, RowsBy } from "../../../proto/gen/transept/v1/aggregates_pb.js";
import { aggregate, distinctKeys } from "../../engine/aggregates/aggregate.js";
import type { AggregateRequest } from "../../engine/aggregates/outputs.js";
import type { Context } from "../../engine/context.js";
import { type Relation, toTable } from "../../engine/relation.js";
import { dropColumns } from "../../engine/rows/columns.js";
import { ungroup } from "../../engine/rows/ungroup.js";
import { namesOf } from "../../engine/schema.js";
import { NEW_COLUMN_BEHAVIORS } from "../../engine/transpose/plan.js";
import { keyedTranspose } from "../../engine/transpose/transpose.js";
import type { StepContext, StepDefinition, StepDefinitions } from "../step.js";
import { valueAsColumn } from "../values.js";

async function requestFor(message: Aggregation, context: Context): Promise<AggregateRequest> {
  const { kind, cols, weight, orderBy, percentile, average, includeNulls, sentinel } = message;
  const settings = { weight, percentile, average, includeNulls, orderBy: orderBy.length > 0 ? orderBy : undefined };
  return { kind, columns: cols, ...settings, sentinel: sentinel && (await valueAsColumn(sentinel, context)) };
}

function requestsFor(messages: readonly Aggregation[], context: Context): Promise<AggregateRequest[]> {
  if (messages.length === 0) throw invalid("There are no aggregations. Give at least one, such as a count.");
  return Promise.all(messages.map((message) => requestFor(message, context)));
}

async function buildTranspose(
  op: KeyedTranspose,
  [source, seeds]: readonly Relation[],
  { apply, engine, within }: StepContext,
): Promise<Relation> {
  const aggregates = await requestsFor(op.aggs, engine);
  if (op.colByCols.length === 0)
    throw invalid("The transpose has no column keys. Name the columns whose values are to become columns.");
  const newColumnBehavior = NEW_COLUMN_BEHAVIORS.find((name) => name === (op.newColumnBehavior || "FAIL"));
  if (newColumnBehavior === undefined) {
    throw invalid(
      `There is no new column behavior ${JSON.stringify(op.newColumnBehavior)}. Choose from ${listNames(NEW_COLUMN_BEHAVIORS)}.`,
    );
  }
  const initialGroups = seeds && (await toTable(seeds, engine));
  const operation = keyedTranspose({
    rowBy: [...within, ...op.rowByCols],
    columnBy: op.colByCols,
    aggregates,
    initialGroups: initialGroups?.size ? initialGroups : undefined,
    newColumnBehavior,
    fill: op.fill && (await valueAsColumn(op.fill, engine)),
    sortsColumns: op.sortColumns,
    prefixesNames: op.aggs.length > 1,
  });
  return apply(operation, [source]);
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
  aggBy: {
    inputs: [1, 2],
    async build({ aggs, by, preserveEmpty }, [source, seeds], { apply, engine, within }) {
      const [aggregates, initialGroups] = [await requestsFor(aggs, engine), seeds && (await toTable(seeds, engine))];
      return apply(aggregate({ by: [...within, ...by], aggregates, keepsEmpty: preserveEmpty, initialGroups }), [
        source,
      ]);
    },
  },
  aggAllBy: {
    inputs: [1, 1],
    async build({ agg, by }, inputs, { apply, engine, within }) {
      const [request] = await requestsFor(agg === undefined ? [] : [agg], engine);
      if (agg?.cols.length)
        throw invalid(
          `agg_all_by applies ${request.kind} to every column, so it cannot name any. Use agg_by to name them.`,
        );
      const aggregates = [{ ...request, columns: undefined }];
      return apply(
        aggregate({ by: [...within, ...by], aggregates, keepsEmpty: false, initialGroups: undefined }),
        inputs,
      );
    },
  },
  headBy: rowsBy("head"),
  tailBy: rowsBy("tail"),
  selectDistinct: {
    inputs: [1, 1],
    build: ({ formulas }, [source], { apply, within }) =>
      apply(distinctKeys(formulas.length === 0 ? namesOf(source.fields) : [...within, ...formulas]), [source]),
  },
  keyedTranspose: { inputs: [1, 2], needsRows: true, build: buildTranspose },
};
