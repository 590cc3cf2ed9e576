import { toTable } from "../../engine/relation.js";
import { createInputTable } from "../../engine/sources/input-table.js";
import { TO_APPEND_ONLY, toBlink } from "../../engine/sources/retention.js";
import { ring } from "../../engine/sources/ring.js";
import type { StepDefinitions } from "../step.js";

export const LIVE_STEPS: StepDefinitions<"inputTable" | "toAppendOnly" | "toBlink" | "ring"> = {
  inputTable: {
    inputs: [1, 1],
    needsRows: true,
    build: async ({ keyCols }, [initial], { engine, own }) =>
      own(await createInputTable(await toTable(initial, engine), keyCols, engine)),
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
