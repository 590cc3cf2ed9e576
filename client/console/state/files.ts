/** Files that the user has opened. The page keeps them, so it can send them again to a server that has restarted. */
import { signal } from "@preact/signals";
import type { Database } from "../../database.js";
import type { Table } from "../../table.js";
import { openView, view } from "./view.js";

const PIECE_BYTES = 4 << 20;

export const files = signal<readonly File[]>([]);

const uploads = new WeakMap<File, { db: Database; table: Promise<Table>; sending: AbortController }>();

async function* piecesOf(file: File): AsyncGenerator<Uint8Array> {
  for (let start = 0; start < file.size; start += PIECE_BYTES)
    yield new Uint8Array(await file.slice(start, start + PIECE_BYTES).arrayBuffer());
}

/** The file's table, which is sent once in each session. */
export function uploaded(file: File, db: Database): Promise<Table> {
  const known = uploads.get(file);
  if (known?.db === db) return known.table;
  const sending = new AbortController();
  const table = db.uploadFile(piecesOf(file), { name: file.name, signal: sending.signal });
  uploads.set(file, { db, table, sending });
  table.catch(() => uploads.get(file)?.table === table && uploads.delete(file));
  return table;
}

function forget(name: string): void {
  for (const file of files.value.filter((each) => each.name === name)) {
    const upload = uploads.get(file);
    upload?.sending.abort();
    upload?.table.then((table) => table.close()).catch(() => undefined);
  }
  files.value = files.value.filter((each) => each.name !== name);
}

export function closeFile({ name }: File): void {
  forget(name);
  if (view.value.file === name) openView({ table: undefined });
}

/** A file takes the place of one with its name, and keeps that one's view. */
export function openFiles(chosen: FileList | null | undefined): void {
  for (const file of chosen ?? []) {
    forget(file.name);
    files.value = [...files.value, file];
    if (view.value.file !== file.name) openView({ file: file.name });
  }
}
