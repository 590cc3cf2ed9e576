import type { Footer } from "../../../../workers/codecs/parquet/read/footer.js";
import type { StoredFile } from "../../storage/storage.js";

interface Known {
  readonly version: string;
  readonly isLegacy: boolean;
  readonly footer: Footer;
}

/** A footer's memory follows this, at a few hundred bytes each. */
function entriesIn({ columns, rowGroups }: Footer): number {
  return Math.max(1, rowGroups[0]?.chunks.length ?? columns.length) * (rowGroups.length + 1);
}

/** Footers that have been read before. Each serves while its file is unchanged. */
export class KnownFooters {
  /** By path, from the least recently used. */
  readonly #known = new Map<string, Known>();
  readonly #mostEntries: number;
  #entries = 0;

  /** An entry is a column of a row group. The latest footer is kept however many it has. */
  constructor(mostEntries = Number.POSITIVE_INFINITY) {
    this.#mostEntries = mostEntries;
  }

  find({ path, version }: StoredFile, isLegacy: boolean): Footer | undefined {
    const known = this.#known.get(path);
    return version !== "" && known?.version === version && known.isLegacy === isLegacy ? known.footer : undefined;
  }

  /** Call at every use. */
  keep({ path, version }: StoredFile, isLegacy: boolean, footer: Footer): void {
    this.#forget(path);
    this.#entries += entriesIn(footer);
    for (const oldest of this.#known.keys()) {
      if (this.#entries <= this.#mostEntries) break;
      this.#forget(oldest);
    }
    this.#known.set(path, { version, isLegacy, footer });
  }

  #forget(path: string): void {
    const known = this.#known.get(path);
    if (known !== undefined) this.#entries -= entriesIn(known.footer);
    this.#known.delete(path);
  }
}
