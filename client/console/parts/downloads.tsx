import { useEffect, useState } from "preact/hooks";
import { TranseptError } from "../../../errors/transept-error.js";
import type { Table } from "../../table.js";
import { IconButton } from "./controls.js";
import { Icon } from "./icon.js";
import { ErrorText } from "./notices.js";

const FORMATS = [
  { label: "CSV", format: "CSV", extension: "csv", options: { escapeFormulas: true } },
  { label: "Parquet", format: "PARQUET", extension: "parquet", options: {} },
] as const;
/** The browser reads the file after the click. */
const KEEP_MILLIS = 60_000;

function save(file: Blob, name: string): void {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_MILLIS);
}

/** All the rows, filtered and sorted as they are on show. */
export function Downloads({ table, name }: { readonly table: Table | undefined; readonly name: string }) {
  const [underWay, setUnderWay] = useState<{ stop: AbortController; bytes: number } | undefined>(undefined);
  const [error, setError] = useState<TranseptError | undefined>(undefined);
  useEffect(() => () => underWay?.stop.abort(), [underWay?.stop]);

  async function download({ format, extension, options }: (typeof FORMATS)[number]): Promise<void> {
    const stop = new AbortController();
    // A browser may keep blobs on disk, where arrays would fill the page's memory.
    const pieces: Blob[] = [];
    let bytes = 0;
    setError(undefined);
    setUnderWay({ stop, bytes });
    try {
      for await (const piece of (table as Table).fetchFile(format, { ...options, signal: stop.signal })) {
        pieces.push(new Blob([piece as Uint8Array<ArrayBuffer>]));
        bytes += piece.length;
        setUnderWay({ stop, bytes });
      }
      save(new Blob(pieces), `${name.replace(/\.(csv|tsv|parquet)$/i, "")}.${extension}`);
    } catch (caught) {
      if (!stop.signal.aborted) setError(TranseptError.from(caught));
    } finally {
      setUnderWay(undefined);
    }
  }

  return (
    <span class="downloads">
      {error && (
        <div class="toast">
          <ErrorText error={error} />
          <IconButton icon="close" label="Dismiss" onClick={() => setError(undefined)} />
        </div>
      )}
      {underWay && (
        <>
          Downloading: {(underWay.bytes / 1e6).toFixed(1)} MB
          <IconButton icon="close" label="Cancel the download" onClick={() => underWay.stop.abort()} />
        </>
      )}
      {FORMATS.map((each) => (
        <button
          key={each.label}
          type="button"
          class="quiet"
          aria-label={`Download ${each.label}`}
          aria-disabled={!table || !!underWay}
          onClick={() => table && !underWay && download(each)}
        >
          <Icon name="download" /> {each.label}
        </button>
      ))}
    </span>
  );
}
