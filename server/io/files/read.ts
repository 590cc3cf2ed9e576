/** Reads whatever is at a path, known by its content. Each reader is loaded when it is first needed. */
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { Context } from "../../engine/context.js";
import type { Relation } from "../../engine/relation.js";
import { tableFromIpc } from "../arrow/read.js";
import type { CsvOptions } from "../csv/options.js";
import type { Storage, StoredFile } from "../storage/storage.js";

export interface FileRequest {
  readonly storage: Storage;
  readonly path: string;
  readonly csv: CsvOptions;
  /** The user said that it is CSV, or gave options that only CSV has. */
  readonly mustBeCsv: boolean;
}

/** How the formats start, in Latin-1. A header such as "PAR1,PAR2" is still CSV. */
const SIGNATURES = { Parquet: /^PAR[1E](\p{Cc}|$)(?<![\t\r\n])/u, Arrow: /^(ARROW1\0|\xff{4})/ };
const UNREADABLE: readonly (readonly [RegExp, string])[] = [
  [/^PK\p{Cc}{2}|^\xd0\xcf\p{Cc}\xe0/u, "a spreadsheet or an archive. Save it as CSV, or unpack it"],
  [/^\p{Cc}\x8b|^\(\xb5\/\xfd|^BZh\d1AY|^\xfd7zXZ/u, "compressed. Decompress it first"],
  [/^\s*(\[\s*)?\{\s*"/, "JSON. Give a Parquet, Arrow, CSV or TSV file"],
];
const ARROW_PIECE_BYTES = 1 << 30;

async function formatOf(storage: Storage, file: StoredFile, { signal }: Context): Promise<string> {
  const head = Buffer.from(await storage.read(file, 0, 64, { signal })).toString("latin1");
  const problem = UNREADABLE.find(([signature]) => signature.test(head))?.[1];
  if (problem !== undefined) throw invalid(`${JSON.stringify(file.path)} is ${problem}.`);
  return Object.entries(SIGNATURES).find(([, signature]) => signature.test(head))?.[0] ?? "CSV";
}

async function readArrow(storage: Storage, file: StoredFile, context: Context): Promise<Relation> {
  await context.reserve(file.size, `Reading ${JSON.stringify(file.path)}`);
  const pieces: Uint8Array[] = [];
  for (let start = 0; start < file.size; start += ARROW_PIECE_BYTES)
    pieces.push(await storage.read(file, start, start + ARROW_PIECE_BYTES, { signal: context.signal }));
  return tableFromIpc(pieces, context).catch((caught) => {
    const { code, message } = TranseptError.from(caught);
    throw new TranseptError(code, `Cannot read ${JSON.stringify(file.path)}. ${message}`, { cause: caught });
  });
}

export async function readFile({ storage, path, csv, mustBeCsv }: FileRequest, context: Context): Promise<Relation> {
  const found = await storage.stat(path, context.signal);
  if (found === undefined)
    throw new TranseptError("NOT_FOUND", `There is no file or directory ${JSON.stringify(path)}. Check the path.`);
  const format = found.kind === "file" ? await formatOf(storage, found, context) : "a directory";
  if (mustBeCsv && format !== "CSV")
    throw invalid(
      `${JSON.stringify(path)} is ${format}, not CSV. Read it with readFile, and without the options for CSV.`,
    );
  if (found.kind === "file" && format === "Arrow") return readArrow(storage, found, context);
  if (found.kind === "file" && format === "CSV")
    return (await import("../csv/read.js")).readCsv({ storage, file: found, options: csv }, context);
  const { scanParquet } = await import("../parquet/read/open.js");
  return scanParquet(storage, path, {}, context);
}
