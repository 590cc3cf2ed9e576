import { invalid } from "../../../errors/transept-error.js";
import { toTable } from "../../engine/relation.js";
import { createInputTable } from "../../engine/sources/input-table.js";
import { TO_APPEND_ONLY, toBlink } from "../../engine/sources/retention.js";
import { ring } from "../../engine/sources/ring.js";
import { Table } from "../../engine/table.js";
import { definedFields } from "../definition.js";
import type { StepDefinitions } from "../step.js";

export const LIVE_STEPS: StepDefinitions<"inputTable" | "toAppendOnly" | "toBlink" | "ring"> = {
  inputTable: {
    inputs: [0, 1],
    needsRows: true,
    async build({ keyCols, colDefs }, [input], { engine, own }) {
      if ((input === undefined) === (colDefs.length === 0))
        throw invalid("An input table takes its columns from a definition or from an initial table. Give one of them.");
      const initial = input === undefined ? Table.empty(definedFields(colDefs)) : await toTable(input, engine);
      return own(await createInputTable(initial, keyCols, engine));
    },
  },
  toAppendOnly: {
    inputs: [1, 1],
    build: (_, inputs, { apply }) => apply(TO_APPEND_ONLY, inputs),
  },
  toBlink: {
    inputs: [1, 1],
    async build(_, [parent], { engine, own, afterwards }) {
      const { table, start } = await toBlink(parent, engine);
      afterwards(start);
      return own(table);
    },
  },
  ring: {
    inputs: [1, 1],
    build: ({ capacity, initialize = true }, inputs, { apply, within }) =>
      apply(ring({ capacity: Number(capacity), initialize, within }), inputs),
  },
};
