/** The few operations that partitioned tables need and users have no call for. */

import type { TranseptError } from "../../../errors/transept-error.js";
import type { Column } from "../../../workers/columns/column.js";
import type { Field } from "../../../workers/columns/types.js";
import { countFromKernel } from "../../../workers/kernels/count-from.js";
import type { Context } from "../context.js";
import { groupRows, rowsByGroup } from "../grouping.js";
import { pairJoin } from "../joins/pair-join.js";
import { currentOf } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { type LiveOperator, onlyAdds } from "../live/operator.js";
import { Store } from "../live/store.js";
import type { Operation } from "../operation.js";
import { everyColumn } from "../rows/columns.js";
import { requireDistinctNames } from "../schema.js";
import { Table } from "../table.js";

/** Adds an int64 column that numbers the rows as they arrive. No number is used twice. */
export function numberRows(field: Field): Operation {
  const fieldsAfter = (fields: readonly Field[]): Field[] => {
    for (const { name } of fields) requireDistinctNames([name, field.name]);
    return [...fields, field];
  };
  return {
    async run([table], context) {
      const numbers = await context.run(countFromKernel, { first: 0, count: table.size }, table.size);
      return new Table(fieldsAfter(table.fields), table.size, [...table.columns, numbers]);
    },
    follow([parent]) {
      const store = new Store([field.type], { overwrites: !onlyAdds(parent.retention) });
      let first = 0;
      return {
        ...mirror(parent),
        fields: fieldsAfter(parent.fields),
        columns: [...parent.columns, ...store.columns],
        store,
        async tick([delta], context) {
          const count = delta.added.length;
          await store.write([await context.run(countFromKernel, { first, count }, count)], 0, delta.added, context);
          first += count;
          return delta;
        },
      };
    },
  };
}

function mirror(parent: LiveTable): LiveOperator {
  return {
    fields: [...parent.fields],
    columns: [...parent.columns],
    retention: parent.retention,
    order: () => parent.order(),
    tick: async ([delta]) => delta,
  };
}

/** The first input as it is. While live, it holds the others, ticks with them and fails with them. */
export const ALONGSIDE: Operation = { run: async ([table]) => table, follow: ([parent]) => mirror(parent) };

/** The first input as it is, unless the second has a row, or comes to have one. `errorFor` gets that row. */
export function unlessAny(errorFor: (columns: readonly Column[], row: number) => TranseptError): Operation {
  return {
    isRowWise: true,
    picks: everyColumn,
    async run([table, offenders], context) {
      if (offenders.size > 0) throw errorFor(await offenders.slice(0, 1).load(context), 0);
      return table;
    },
    follow: ([parent, offenders]) => ({
      ...mirror(parent),
      async tick([delta, { added }]) {
        if (added.length > 0) throw errorFor(currentOf(offenders.columns), added[0]);
        return delta;
      },
    }),
  };
}

/** The input as it is, until it gains or loses a row. */
export function withFixedRows(error: TranseptError): Operation {
  return {
    ...ALONGSIDE,
    follow([parent]) {
      let hasLoaded = false;
      return {
        ...mirror(parent),
        async tick([delta]) {
          if (hasLoaded && delta.added.length + delta.removed.length > 0) throw error;
          hasLoaded = true;
          return delta;
        },
      };
    },
  };
}

/** Some constituents and then the rows of all: each of those constituents' rows, end to end. */
export function gatherConstituents(identity: readonly string[]): Operation {
  const join = pairJoin({ on: [], joins: [], within: identity }, false);
  return {
    run: join.run,
    async follow(parents, context) {
      const operator = await join.follow(parents, context);
      return parents[1].retention === "blink" ? { ...operator, retention: "blink" } : operator;
    },
  };
}

/** Rows whose constituents are first seen in order, end to end. It needs no outer table. */
export async function gatherFirstSeen(rows: Table, identity: readonly string[], context: Context): Promise<Table> {
  const grouping = await groupRows(await rows.load(context, identity), rows.size, context);
  if (grouping.firstRows.length === rows.size) return rows;
  return rows.take((await rowsByGroup(grouping, context)).rows);
}
