import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { Field } from "../../../workers/columns/types.js";
import { createRings, turnRingsKernel } from "../../../workers/live/rings.js";
import { idRangeKernel } from "../../../workers/live/table-upkeep.js";
import { currentOf, NO_CHANGE } from "../live/delta.js";
import { Store } from "../live/store.js";
import type { Operation } from "../operation.js";
import { fieldIndex } from "../schema.js";
import { Table } from "../table.js";

const MOST_CAPACITY = 2 ** 31 - 1;

export interface RingOptions {
  readonly capacity: number;
  /** Whether the rows that the input already has count as added. */
  readonly initialize: boolean;
  /** There is a ring for each value of these columns. */
  readonly within: readonly string[];
}

/** The latest rows that the input added, whether or not it still has them. */
export function ring({ capacity, initialize, within }: RingOptions): Operation {
  if (capacity < 1 || capacity > MOST_CAPACITY)
    throw invalid(`A ring's capacity is ${capacity}. Give a number of rows from 1 to ${MOST_CAPACITY}.`);
  const ringsFor = (fields: readonly Field[]) =>
    createRings(
      capacity,
      within.map((name) => fields[fieldIndex(fields, name)].type),
    );
  return {
    async run([table], context) {
      if (!initialize) return Table.empty(table.fields);
      const { size } = table;
      if (within.length === 0) return table.slice(Math.max(0, size - capacity), size);
      const rows = await context.run(idRangeKernel, { start: 0, end: size }, size);
      const task = { rings: ringsFor(table.fields), keys: await table.load(context, within), rows };
      return table.take((await context.run(turnRingsKernel, task, size)).taken);
    },

    follow([parent]) {
      const [fields, sources, keys] = [[...parent.fields], [...parent.columns], parent.columnsNamed(within)];
      const store = new Store(
        fields.map((field) => field.type),
        { overwrites: true },
      );
      let rings = ringsFor(fields);
      let skips = !initialize;
      return {
        fields,
        columns: store.columns,
        retention: "general",
        store,
        order: () => ({ by: "number", numbers: rings.arrivals }),
        async tick([{ added: rows, modified }], context) {
          if (modified.length > 0) {
            throw new TranseptError(
              "FAILED_PRECONDITION",
              "A row was modified in the table that a ring follows, and a ring takes only added rows. Use tail instead.",
            );
          }
          if (skips) {
            skips = false;
            return NO_CHANGE;
          }
          const turned = await context.run(turnRingsKernel, { rings, keys: currentOf(keys), rows }, rows.length);
          rings = turned.rings;
          await store.write(currentOf(sources), turned.taken, turned.added, context);
          return { ...NO_CHANGE, removed: turned.removed, added: turned.added };
        },
      };
    },
  };
}
