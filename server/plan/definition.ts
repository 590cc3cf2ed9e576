import { invalid, TranseptError } from "../../errors/transept-error.js";
import type { ColumnDefinition } from "../../proto/gen/transept/v1/definitions_pb.js";
import { parseTypeName } from "../../workers/columns/type-names.js";
import type { Field } from "../../workers/columns/types.js";
import { markPartitioning } from "../engine/partitioning-columns.js";

/** The columns that a table definition describes. */
export function definedFields(definition: readonly ColumnDefinition[]): Field[] {
  const seen = new Set<string>();
  return definition.map(({ name, type, partitioning }) => {
    if (seen.has(name)) throw invalid(`The definition has two columns called ${JSON.stringify(name)}. Rename one.`);
    seen.add(name);
    try {
      return markPartitioning({ name, type: parseTypeName(type) }, partitioning);
    } catch (caught) {
      throw invalid(`Column ${JSON.stringify(name)}: ${TranseptError.from(caught).message}`);
    }
  });
}
