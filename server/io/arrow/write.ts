import { isDeepStrictEqual } from "node:util";
import { TranseptError } from "../../../errors/transept-error.js";
import { schemaFromIpc } from "../../../workers/codecs/arrow/decode.js";
import { dictionaryKernel, fitKernel, schemaKernel, schemaToIpc } from "../../../workers/codecs/arrow/encode.js";
import { type Fitted, hasNotes, loosened } from "../../../workers/codecs/arrow/fit.js";
import { padded } from "../../../workers/codecs/arrow/layouts.js";
import {
  END_OF_STREAM,
  FILE_START,
  type FileBlock,
  fileFooter,
  framed,
  type IpcMessage,
} from "../../../workers/codecs/arrow/write-messages.js";
import type { Field, Metadata } from "../../../workers/columns/types.js";
import type { Context } from "../../engine/context.js";
import type { Table } from "../../engine/table.js";
import { encodeBatches } from "./batches.js";

type Parts = AsyncIterable<Table> | Iterable<Table>;

const PIECE_BYTES = 2 << 20;
/** Writing one field takes about as long as visiting this many rows. */
const COST_OF_FIELD = 8;

/** An Arrow IPC stream with these fields and no batches. */
export function ipcSchema(fields: readonly Field[], metadata?: Metadata): Uint8Array {
  return schemaToIpc({ fields, metadata });
}

async function fitPart(fields: readonly Field[], part: Table, context: Context): Promise<Fitted[]> {
  const columns = await part.load(context);
  const fitted = fields.map((field, index): Fitted => ({ field, column: columns[index], dictionaries: [] }));
  await context.eachColumn(fitted, async ({ field, column }, index) => {
    if (!hasNotes(field)) return;
    // `required` alone takes only a scan of bytes.
    const cost = hasNotes({ ...field, required: false }) ? part.size + (column.dictionary?.size ?? 0) : part.size / 64;
    fitted[index] = await context.run(fitKernel, { field, column }, cost);
  });
  return fitted;
}

/** Each part, and whether it is the only one. */
async function* lookingAhead(parts: Parts): AsyncGenerator<{ part: Table; isOnly: boolean }> {
  let first: Table | undefined;
  let count = 0;
  for await (const part of parts) {
    if (++count === 2 && first !== undefined) yield { part: first, isOnly: false };
    first = count === 1 ? part : undefined;
    if (count > 1) yield { part, isOnly: false };
  }
  if (first !== undefined) yield { part: first, isOnly: true };
}

/** The messages of one stream of the parts, which share their fields. A file may not replace its dictionaries. */
export async function* ipcMessages(
  parts: Parts,
  context: Context,
  { forFile = false } = {},
): AsyncGenerator<IpcMessage> {
  let sent: readonly Field[] | undefined;
  for await (const { part, isOnly } of lookingAhead(parts)) {
    const wanted =
      sent ??
      (isOnly ? part.fields : part.fields.map((field) => (hasNotes(field) ? loosened(field, !forFile) : field)));
    const fitted = await fitPart(wanted, part, context);
    const fields = fitted.map(({ field }) => field);
    const misfit = sent?.find((field, index) => !isDeepStrictEqual(field, fields[index]));
    if (misfit !== undefined) {
      throw new TranseptError(
        "FAILED_PRECONDITION",
        `Later rows of column ${JSON.stringify(misfit.name)} do not fit the Arrow type of its first rows. Take a snapshot of the table, and fetch that.`,
      );
    }
    if (sent === undefined)
      yield context.run(schemaKernel, { fields, metadata: part.metadata }, fields.length * COST_OF_FIELD);
    sent = fields;
    for (const [id, entries] of fitted.flatMap(({ dictionaries }) => dictionaries).entries())
      yield context.run(dictionaryKernel, { entries, id }, entries.column.length);
    yield* encodeBatches(fitted, part.size, context);
  }
}

/** The same bytes in pieces. Where it can, a piece ends with a message, which saves the reader from joining them. */
async function* inPieces(frames: AsyncIterable<readonly Uint8Array[]>): AsyncGenerator<Uint8Array> {
  let waiting: Uint8Array[] = [];
  let room = PIECE_BYTES;
  for await (const parts of frames) {
    for (let part of parts) {
      while (part.length >= room) {
        yield Buffer.concat([...waiting, part.subarray(0, room)]);
        [part, waiting, room] = [part.subarray(room), [], PIECE_BYTES];
      }
      waiting.push(part);
      room -= part.length;
    }
    if (room > PIECE_BYTES / 2) continue;
    yield Buffer.concat(waiting);
    [waiting, room] = [[], PIECE_BYTES];
  }
  if (room < PIECE_BYTES) yield Buffer.concat(waiting);
}

async function* streamFrames(parts: Parts, context: Context): AsyncGenerator<Uint8Array[]> {
  for await (const message of ipcMessages(parts, context)) yield framed(message);
  yield [END_OF_STREAM];
}

async function* fileFrames(parts: Parts, context: Context): AsyncGenerator<Uint8Array[]> {
  const blocks: FileBlock[] = [];
  let schema: Uint8Array[] = [];
  let offset = FILE_START.length;
  yield [FILE_START];
  for await (const message of ipcMessages(parts, context, { forFile: true })) {
    const { kind, header, bodyLength } = message;
    const headerLength = 8 + padded(header.length);
    if (kind === "schema") schema = framed(message);
    blocks.push({ kind, offset, headerLength, bodyLength });
    offset += headerLength + bodyLength;
    yield framed(message);
  }
  yield [END_OF_STREAM, fileFooter(schemaFromIpc(Buffer.concat(schema)), blocks)];
}

/** One Arrow IPC stream of the parts, which share their fields, in pieces of a megabyte or two. */
export function ipcStream(parts: Parts, context: Context): AsyncGenerator<Uint8Array> {
  return inPieces(streamFrames(parts, context));
}

/** The same as an Arrow IPC file, which is also Feather. */
export function ipcFile(parts: Parts, context: Context): AsyncGenerator<Uint8Array> {
  return inPieces(fileFrames(parts, context));
}
