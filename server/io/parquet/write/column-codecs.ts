/** Columns whose values a module's codec turns into bytes. */
import { invalid } from "../../../../errors/transept-error.js";
import type { Column } from "../../../../workers/columns/column.js";
import { parseTypeName } from "../../../../workers/columns/type-names.js";
import { type DataType, type Field, typeName } from "../../../../workers/columns/types.js";
import type { Context } from "../../../engine/context.js";
import { invoke } from "../../../engine/functions/results.js";
import type { CodecReference } from "../footer-entry.js";
import type { ColumnInstruction } from "./options.js";

export const ENCODED: DataType = { kind: "binary" };

/** The footer has the type by its name, which not every type can be told from. */
function isNameable(type: DataType): boolean {
  try {
    return typeName(parseTypeName(typeName(type))) === typeName(type);
  } catch {
    return false;
  }
}

/** What the footer will say of the column's codec, if its instruction names one. */
export function codecOf(
  { name, type }: Field,
  instruction: ColumnInstruction | undefined,
  context: Context,
): CodecReference | undefined {
  const { codecName = "", codecArgs = "", parquetColumnName } = instruction ?? {};
  const subject = `Column ${JSON.stringify(name)}`;
  if (codecName === "" && codecArgs !== "") throw invalid(`${subject} has arguments for a codec, but no codec's name.`);
  if (codecName === "") return undefined;
  context.pool.modules.codec(codecName);
  if (!isNameable(type))
    throw invalid(`${subject} is a ${typeName(type)}, which a codec cannot give back. Convert it.`);
  return { column: parquetColumnName || name, name: codecName, args: codecArgs, type: typeName(type) };
}

/** The column as the file has it. */
export async function withCodec(column: Column, codec: CodecReference | undefined, context: Context): Promise<Column> {
  if (codec === undefined) return column;
  const callee = context.pool.modules.codec(codec.name)("encode", codec.args);
  const site = {
    rowName: (row: number) => `row ${row} of a row group`,
    where: `the column ${JSON.stringify(codec.column)}`,
  };
  const wanted = { type: ENCODED, by: "declaration" } as const;
  return invoke(callee, { args: [column], rows: column.length, wanted }, site, context);
}
