/** Columns whose bytes a module's codec turns into values. */
import { invalid } from "../../../../errors/transept-error.js";
import type { StoredColumn } from "../../../../workers/codecs/parquet/read/schema.js";
import type { Column } from "../../../../workers/columns/column.js";
import { parseTypeName } from "../../../../workers/columns/type-names.js";
import { type DataType, type Field, typeName } from "../../../../workers/columns/types.js";
import { concatKernel } from "../../../../workers/kernels/move-rows.js";
import type { Context } from "../../../engine/context.js";
import type { Modules } from "../../../engine/functions/modules.js";
import { invoke } from "../../../engine/functions/results.js";
import { type CodecReference, decodeFooterEntry } from "../footer-entry.js";
import type { OpenedFile } from "./layout.js";
import type { Group } from "./load-column.js";
import type { ReadOptions } from "./options.js";

/** Its field has the type of the decoded values. */
interface CodedColumn extends StoredColumn {
  readonly codec: Pick<CodecReference, "name" | "args">;
}

const BINARY: DataType = { kind: "binary" };

export function isCoded(column: StoredColumn): column is CodedColumn {
  return "codec" in column;
}

function withCodec(
  column: StoredColumn,
  path: string,
  recorded: CodecReference | undefined,
  { instructions, definition }: ReadOptions,
  modules: Modules,
): StoredColumn | CodedColumn {
  const { name, type: storedType } = column.field;
  const instruction = instructions?.find(({ stored }) => stored === name);
  const asked = instruction?.codec;
  const defined = definition?.find((field) => field.name === (instruction?.name ?? name))?.type;
  const codec = asked ?? recorded;
  const wantsBytes = asked === undefined && defined?.kind === "binary" && recorded?.type !== "binary";
  if (codec === undefined || wantsBytes) return column;
  const subject = `The column ${JSON.stringify(name)} of ${JSON.stringify(path)}`;
  if (storedType.kind !== "binary" && storedType.kind !== "string")
    throw invalid(`${subject} is ${typeName(storedType)}, and a codec decodes bytes. Read it without one.`);
  // One that only the file names is not needed until the column is read.
  const own = asked && modules.codec(asked.name)("decode", asked.args).resultType;
  const type = defined ?? own ?? (recorded && parseTypeName(recorded.type));
  if (type === undefined)
    throw invalid(`${subject} has no known type once decoded. Give a table definition, or give the codec \`returns\`.`);
  return { ...column, field: { name, type }, codec };
}

/** The file as though it held the decoded values. The statistics of the bytes say nothing of those. */
export function withCodecs(opened: OpenedFile, options: ReadOptions, modules: Modules): OpenedFile {
  const { file, footer } = opened;
  const { codecs } = decodeFooterEntry(footer.entries);
  const columns = footer.columns.map((column) => {
    const recorded = codecs.find((codec) => codec.column === column.field.name);
    return withCodec(column, file.path, recorded, options, modules);
  });
  if (!columns.some(isCoded)) return opened;
  const rowGroups = footer.rowGroups.map((group) => ({
    ...group,
    bounds: group.bounds.map((bounds, at) => (isCoded(columns[at]) ? undefined : bounds)),
  }));
  return { ...opened, footer: { ...footer, columns, rowGroups } };
}

/** Loads a column a row group at a time, since each file may have a codec of its own, or none. */
export async function loadDecoded(
  groups: readonly Group[],
  { at, field }: { readonly at: number; readonly field: Field },
  load: (group: Group, field: Field) => Promise<Column>,
  context: Context,
): Promise<Column> {
  const decode = async (group: Group): Promise<Column> => {
    const { file, sources } = group.of;
    const source = sources[at];
    if (!("stored" in source) || !isCoded(source.stored)) return load(group, field);
    const { codec, ...stored } = source.stored;
    const callee = context.pool.modules.codec(codec.name)("decode", codec.args);
    const raw = { name: stored.field.name, type: BINARY };
    const of = { ...group.of, sources: sources.with(at, { ...source, stored: { ...stored, field: raw } }) };
    const args = [await load({ ...group, of }, raw)];
    const site = {
      rowName: (row: number) => `row ${row} of a row group`,
      where: `the column ${JSON.stringify(raw.name)} of ${JSON.stringify(file.path)}`,
    };
    return invoke(callee, { args, rows: group.rows, wanted: { type: field.type, by: "declaration" } }, site, context);
  };
  const pieces: Column[] = [];
  for (const group of groups) pieces.push(await decode(group));
  const rows = pieces.reduce((sum, piece) => sum + piece.length, 0);
  return pieces.length === 1 ? pieces[0] : context.run(concatKernel, pieces, rows);
}
