/** Finds a file's layout, and cuts it into chunks of whole records that the pool can parse apart. */
import { invalid } from "../../../errors/transept-error.js";
import { findLayoutKernel, type Layout } from "../../../workers/codecs/csv/layout.js";
import type { Chunk } from "../../../workers/codecs/csv/read-chunk.js";
import { lastRecordEndKernel } from "../../../workers/codecs/csv/records.js";
import type { Context } from "../../engine/context.js";
import type { Storage, StoredFile } from "../storage/storage.js";
import type { CsvOptions } from "./options.js";

export const CHUNK_BYTES = 2 << 20;
const HEAD_BYTES = 1 << 15;
const MOST_RECORD_BYTES = 64 << 20;

export interface CsvSource {
  readonly storage: Storage;
  readonly file: StoredFile;
  readonly options: CsvOptions;
}

/** How the text is encoded, and where it starts: after any byte-order mark. */
export interface TextStart {
  readonly encoding: string;
  readonly start: number;
}

function endlessRecord({ path }: StoredFile, line: number): Error {
  return invalid(
    `Line ${line} of ${JSON.stringify(path)} starts a row of more than ${MOST_RECORD_BYTES >> 20} MiB. Look there for a quote that is not closed.`,
  );
}

export async function findLayout(source: CsvSource, { encoding, start }: TextStart, context: Context): Promise<Layout> {
  const { storage, file, options } = source;
  const { delimiter, quote, ignoreSurroundingSpaces, trim, headerRow, headless } = options;
  for (let length = HEAD_BYTES; length <= MOST_RECORD_BYTES; length *= 2) {
    const head = await storage.read(file, start, start + length, { signal: context.signal });
    const isWholeFile = start + length >= file.size;
    const task = { path: file.path, head, isWholeFile, encoding, delimiter, quote, ignoreSurroundingSpaces, trim };
    const layout = await context.run(findLayoutKernel, { ...task, headerRow, headless }, head.length / 2);
    if (layout !== undefined) return layout;
  }
  throw endlessRecord(file, 1);
}

/** The chunks in order, with their bytes. Which rows each keeps is for the caller to say. */
export async function* cutChunks(
  { storage, file }: CsvSource,
  { dialect }: Layout,
  firstByte: number,
  context: Context,
): AsyncGenerator<{ place: Pick<Chunk, "start" | "end" | "firstLine" | "isLast">; bytes: Uint8Array }> {
  let [start, firstLine, length] = [firstByte, 1, CHUNK_BYTES];
  while (start < file.size) {
    const bytes = await storage.read(file, start, start + length, { signal: context.signal });
    const isLast = start + length >= file.size;
    const { end, lines } = isLast
      ? { end: bytes.length, lines: 0 }
      : await context.run(lastRecordEndKernel, { bytes, dialect }, bytes.length / 16);
    if (end === 0 && length >= MOST_RECORD_BYTES) throw endlessRecord(file, firstLine);
    if (end > 0) yield { place: { start, end: start + end, firstLine, isLast }, bytes: bytes.subarray(0, end) };
    [start, firstLine, length] = [start + end, firstLine + lines, end === 0 ? length * 2 : CHUNK_BYTES];
  }
}
