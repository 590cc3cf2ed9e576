import { TranseptError } from "../../../../errors/transept-error.js";
import { type Footer, footerKernel } from "../../../../workers/codecs/parquet/read/footer.js";
import { viewOf } from "../../../../workers/codecs/parquet/read/pages.js";
import { unreadable } from "../../../../workers/codecs/parquet/read/unreadable.js";
import type { Context } from "../../../engine/context.js";
import type { Storage, StoredFile } from "../../storage/storage.js";
import type { KnownFooters } from "./known-footers.js";

export type Reader = Pick<Storage, "read">;

/** Most footers fit, and then one read will do. */
const FIRST_READ_BYTES = 8 << 10;
/** A footer's length, and four letters. */
const TRAILER_BYTES = 8;
const MAGIC_BYTES = 4;
/** Parsing this many bytes of a footer takes about as long as a kernel takes over one row. */
const BYTES_PER_ROW = 1 / 2;

/** The bytes of the footer. It fails with DATA_LOSS where the file is not whole, as one still being written is not. */
export async function readTail(storage: Reader, file: StoredFile, signal: AbortSignal): Promise<Uint8Array> {
  const { path, size } = file;
  const readLast = (bytes: number): Promise<Uint8Array> => storage.read(file, size - bytes, size, { signal });
  if (size < MAGIC_BYTES + TRAILER_BYTES) throw unreadable(path, `it has only ${size} bytes`);
  const first = await readLast(Math.min(size, FIRST_READ_BYTES));
  const magic = String.fromCharCode(...first.subarray(-MAGIC_BYTES));
  if (magic === "PARE")
    throw new TranseptError("UNIMPLEMENTED", `${JSON.stringify(path)} is encrypted. Decrypt it first.`);
  const length = viewOf(first).getUint32(first.length - TRAILER_BYTES, true) + TRAILER_BYTES;
  if (magic !== "PAR1" || length > size) throw unreadable(path, "it does not end in a Parquet footer");
  return length <= first.length ? first.subarray(-length) : readLast(length);
}

async function parseFooter(storage: Reader, file: StoredFile, isLegacy: boolean, context: Context): Promise<Footer> {
  const tail = await readTail(storage, file, context.signal);
  return context.run(
    footerKernel,
    { path: file.path, fileSize: file.size, tail, isLegacy },
    tail.length / BYTES_PER_ROW,
  );
}

export async function readFooter(
  storage: Reader,
  file: StoredFile,
  isLegacy: boolean,
  context: Context,
  known?: KnownFooters,
): Promise<Footer> {
  const footer = known?.find(file, isLegacy) ?? (await parseFooter(storage, file, isLegacy, context));
  known?.keep(file, isLegacy, footer);
  return footer;
}
