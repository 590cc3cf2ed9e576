import { invalid } from "../../../../errors/transept-error.js";
import { canCast } from "../../../../workers/codecs/parquet/read/cast.js";
import { castKernel } from "../../../../workers/codecs/parquet/write/encode.js";
import { allocateColumn } from "../../../../workers/columns/column.js";
import { type Field, sameType, typeName } from "../../../../workers/columns/types.js";
import type { Context } from "../../../engine/context.js";
import { Scan } from "../../../engine/scan.js";
import { fieldIndex, hasField } from "../../../engine/schema.js";
import { LazyColumn, Table } from "../../../engine/table.js";

function definedColumn(table: Table, { name, type }: Field): LazyColumn {
  if (!hasField(table.fields, name))
    return new LazyColumn(async () => allocateColumn(type, table.size, { nullable: true }));
  const at = fieldIndex(table.fields, name);
  const own = table.fields[at].type;
  if (sameType(own, type)) return table.columns[at];
  if (canCast(own, type)) {
    return new LazyColumn(async (context) => {
      const column = await table.columns[at].load(context);
      return context.run(castKernel, { column, field: { name, type } }, table.size);
    });
  }
  throw invalid(
    `Column ${JSON.stringify(name)} is a ${typeName(own)}, and the definition says ${typeName(type)}. Change one of them.`,
  );
}

/** The rows with the definition's columns, and after them the `hidden` ones. Without a definition, as they are. */
export async function withDefinition(
  source: Table | Scan,
  definition: readonly Field[] | undefined,
  hidden: readonly string[],
  context: Context,
): Promise<Table | Scan> {
  if (definition === undefined) return source;
  const fields = [...definition, ...hidden.map((name) => source.fields[fieldIndex(source.fields, name)])];
  const run = async (table: Table): Promise<Table> =>
    new Table(
      fields,
      table.size,
      fields.map((field) => definedColumn(table, field)),
    );
  return source instanceof Scan ? source.through({ run, condition: undefined }, context) : run(source);
}
