import { invalid } from "../../../errors/transept-error.js";
import { type FileContent, FileFormat, FileService } from "../../../proto/gen/transept/v1/file_service_pb.js";
import { isLive, loadedParts, toTable } from "../../engine/relation.js";
import { pickColumns } from "../../engine/rows/columns.js";
import { Scan } from "../../engine/scan.js";
import { fieldIndex } from "../../engine/schema.js";
import { ipcFile, ipcStream } from "../../io/arrow/write.js";
import { csvCharacter } from "../../io/csv/options.js";
import { textOf } from "../../io/csv/write.js";
import { readFile } from "../../io/files/read.js";
import { UploadedFile } from "../../io/files/uploaded.js";
import { parquetBytes } from "../../io/parquet/write/stream.js";
import { openStorage } from "../../io/storage/open.js";
import { applyOperation } from "../../plan/apply.js";
import { csvRequest } from "../../plan/steps/files.js";
import { type Call, implement } from "../route.js";

async function bytesOf(
  content: FileContent | undefined,
  { evaluation, engine }: Call,
): Promise<AsyncIterable<Uint8Array>> {
  if (!content?.format || !(content.format in FileFormat))
    throw invalid("The request has no format. Choose one of FileFormat.");
  const { plan, format, cols, escapeFormulas } = content;
  const delimiter = csvCharacter(content.delimiter, "delimiter");
  if (format !== FileFormat.CSV && (delimiter !== undefined || escapeFormulas))
    throw invalid("Only CSV takes a delimiter, or escapes formulas. Leave those out.");
  if (delimiter === '"') throw invalid("The quote cannot be the delimiter. Choose another.");
  const whole = await evaluation.run(plan);
  const pick = pickColumns((fields) =>
    cols.map((name) => fieldIndex(fields, name)).map((from) => ({ field: fields[from], from })),
  );
  const source = isLive(whole) ? await toTable(whole, engine) : whole;
  const picked = cols.length === 0 ? source : await applyOperation(pick, [source], engine);
  if (format === FileFormat.PARQUET)
    return parquetBytes(picked instanceof Scan ? picked : await toTable(picked, engine), engine);
  const parts = loadedParts(picked, engine);
  if (format === FileFormat.ARROW) return ipcFile(parts, engine);
  if (format === FileFormat.ARROW_STREAM) return ipcStream(parts, engine);
  return textOf(parts, format === FileFormat.JSON ? "json" : { delimiter: delimiter ?? ",", escapeFormulas }, engine);
}

export const FILE_ROUTES = implement(FileService, {
  async uploadFile({ handle, data, offset, last, name, csv }, { workspace, engine }) {
    if (handle === "") throw invalid("The upload has no handle. Choose any text that is new in this session.");
    const session = workspace.requireSession();
    await engine.reserve(data.length, "The upload");
    const pieces = session.addPiece(handle, Number(offset), data);
    if (!last) return {};
    session.release(handle);
    const path = name || "upload";
    session.held.put(
      handle,
      await readFile({ storage: new UploadedFile(path, pieces), path, ...csvRequest(csv) }, engine),
    );
    return {};
  },

  async writeFile({ content, path, specialInstructions }, call) {
    if (content?.format === FileFormat.PARQUET)
      throw invalid("Parquet has a writer of its own, which also looks after the files beside it. Use writeParquet.");
    const storage = await openStorage(path, call.access, specialInstructions);
    const bytes = await bytesOf(content, call);
    await storage.change((changes) => changes.write(path, bytes), call.engine.signal);
    return {};
  },

  async *fetchFile({ content }, call) {
    for await (const data of await bytesOf(content, call)) yield { data };
  },
});
