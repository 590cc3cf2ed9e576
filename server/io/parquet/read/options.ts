import type { Field } from "../../../../workers/columns/types.js";
import type { KnownFooters } from "./known-footers.js";
import type { Layout } from "./layout.js";

export interface ReadInstruction {
  /** The column's name in the files. */
  readonly stored: string;
  /** Its name in the table. */
  readonly name: string;
  readonly unsignedTarget?: "BIG_INTEGER" | "LONG" | "SIGNED_LONG";
  readonly codec?: { readonly name: string; readonly args: string };
}

export interface ReadOptions {
  /** Without one, it is inferred. */
  readonly layout?: Layout;
  /** The table's columns. Without it, they are the union of the files'. */
  readonly definition?: readonly Field[];
  readonly instructions?: readonly ReadInstruction[];
  /** Bytes without an annotation are text. */
  readonly isLegacy?: boolean;
  readonly knownFooters?: KnownFooters;
}
