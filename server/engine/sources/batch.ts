import { suggest } from "../../../errors/suggest.js";
import { invalid } from "../../../errors/transept-error.js";
import { allocateColumn, type Column } from "../../../workers/columns/column.js";
import { type DataType, type Field, sameType, typeName } from "../../../workers/columns/types.js";
import type { Context } from "../context.js";
import { fieldIndex, hasField, namesOf } from "../schema.js";
import type { Table } from "../table.js";

/** Rows on their way into a source, with a column for each of its fields. */
export interface Batch {
  readonly columns: readonly Column[];
  readonly size: number;
}

/** The layout, where it can hold only some values of the type. */
function restrictionOf({ layout }: DataType): string | undefined {
  if (layout?.name === "fixedSize") return `of fixed size ${layout.size}`;
  return layout?.name === "float16" || layout?.name === "map" ? `held as ${layout.name}` : undefined;
}

function requireType({ name, type }: Field, given: DataType): void {
  const restriction = restrictionOf(type);
  if (sameType(type, given) && (restriction === undefined || restriction === restrictionOf(given))) return;
  const [wanted, got] = [type, given].map((each) => `${typeName(each)} ${restrictionOf(each) ?? ""}`.trim());
  throw invalid(
    `The column ${JSON.stringify(name)} has the type ${got} in the given rows, and ${wanted} in the table. Give it as ${wanted}.`,
  );
}

/** The rows' columns in the order of `fields`, matched by name. They may have no column beyond `tolerated`. */
export async function toBatch(
  rows: Table,
  fields: readonly Field[],
  context: Context,
  tolerated = fields,
): Promise<Batch> {
  const stray = rows.fields.find(({ name }) => !hasField(tolerated, name))?.name;
  if (stray !== undefined) {
    throw invalid(
      `The given rows have a column ${JSON.stringify(stray)} that the table lacks. ${suggest(stray, namesOf(tolerated))}`,
    );
  }
  const columns = fields.map(async (field) => {
    if (!hasField(rows.fields, field.name))
      throw invalid(
        `The given rows lack the column ${JSON.stringify(field.name)}. Give it, as ${typeName(field.type)}.`,
      );
    const position = fieldIndex(rows.fields, field.name, "the given rows");
    const given = rows.fields[position].type;
    // Nothing but nulls says nothing of a type.
    if (given.kind === "null") return allocateColumn(field.type, rows.size, { nullable: true });
    requireType(field, given);
    return rows.columns[position].load(context);
  });
  return { columns: await Promise.all(columns), size: rows.size };
}
