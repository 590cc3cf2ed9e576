import { listNames } from "../../errors/suggest.js";
import { Context } from "./context.js";

/** All that a source on disk holds. */
export interface SourceSize {
  readonly path: string;
  readonly files: number;
  readonly rowGroups: number;
  readonly rows: number;
  readonly columns: readonly string[];
  readonly bytes: number;
}

/** What a plan asked of one source. */
class ReadNotes {
  readonly #whole: SourceSize;
  readonly #files = new Set<object>();
  readonly #rowGroups = new Set<{ readonly rows: number }>();
  readonly #columns = new Set<number>();
  #bytes = 0;

  constructor(whole: SourceSize) {
    this.#whole = whole;
  }

  open(rowGroup: { readonly rows: number }, file: object): void {
    this.#rowGroups.add(rowGroup);
    this.#files.add(file);
  }

  read(column: number, bytes: number): void {
    this.#columns.add(column);
    this.#bytes += bytes;
  }

  toString(): string {
    const whole = this.#whole;
    const share = (part: number, all: number): string => `${part.toLocaleString("en")} of ${all.toLocaleString("en")}`;
    const rows = [...this.#rowGroups].reduce((sum, group) => sum + group.rows, 0);
    const names = whole.columns.filter((_, at) => this.#columns.has(at));
    return [
      `Reads ${JSON.stringify(whole.path)}, at most:`,
      `  files       ${share(this.#files.size, whole.files)}`,
      `  row groups  ${share(this.#rowGroups.size, whole.rowGroups)}`,
      `  rows        ${share(rows, whole.rows)}`,
      `  columns     ${share(names.length, whole.columns.length)}${names.length > 0 ? `: ${listNames(names)}` : ""}`,
      `  bytes       ${share(this.#bytes, whole.bytes)}`,
    ].join("\n");
  }
}

/** A context in which a source on disk gives no rows, and notes instead what it would have read. */
export class Rehearsal extends Context {
  readonly #notes = new Map<object, ReadNotes>();

  notesOn(source: { readonly extent: SourceSize }): ReadNotes {
    const notes = this.#notes.get(source) ?? new ReadNotes(source.extent);
    this.#notes.set(source, notes);
    return notes;
  }

  /** A paragraph for each source. */
  report(): string[] {
    return [...this.#notes.values()].map(String);
  }
}
