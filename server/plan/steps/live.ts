import { toTable } from "../../engine/relation.js";
import { createInputTable } from "../../engine/sources/input-table.js";
import type { StepDefinitions } from "../step.js";

export const LIVE_STEPS: StepDefinitions<"inputTable"> = {
  inputTable: {
    inputs: [1, 1],
    needsRows: true,
    build: async ({ keyCols }, [initial], { engine, own }) =>
      own(await createInputTable(await toTable(initial, engine), keyCols, engine)),
  },
};
