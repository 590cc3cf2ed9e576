import { invalid } from "../../../errors/transept-error.js";
import { parseColumnKernel } from "../../../workers/kernels/parse-column.js";
import { isLive, toTable } from "../../engine/relation.js";
import { fieldIndex } from "../../engine/schema.js";
import { Table } from "../../engine/table.js";
import { definedFields } from "../definition.js";
import type { StepDefinitions } from "../step.js";

/** Parsing one value takes about as long as visiting this many rows. */
const COST_OF_VALUE = 32;

export const DEFINITION_STEPS: StepDefinitions<"parseColumns"> = {
  parseColumns: {
    inputs: [1, 1],
    async build(op, [input], { engine }) {
      if (isLive(input)) throw invalid("Only a static table's columns can be parsed. Use a formula on a live one.");
      const table = await toTable(input, engine);
      const [fields, columns] = [[...table.fields], await table.load(engine)];
      for (const field of definedFields(op.columns)) {
        const at = fieldIndex(table.fields, field.name);
        fields[at] = field;
        columns[at] = await engine.run(parseColumnKernel, { column: columns[at], field }, table.size * COST_OF_VALUE);
      }
      return new Table(fields, table.size, columns);
    },
  },
};
