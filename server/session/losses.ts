import { TranseptError } from "../../errors/transept-error.js";

const WHY = "was lost with an earlier session, because the server restarted or the lease lapsed";

/**
 * What a client that has reconnected had in its earlier sessions. Without this an input table would start again as
 * empty, and a saved name would fall through to a published table, both without a word.
 */
export class Losses {
  readonly handles = new Set<string>();
  readonly names = new Set<string>();

  refuseHandle(handle: string): void {
    if (!this.handles.has(handle)) return;
    throw new TranseptError(
      "FAILED_PRECONDITION",
      `An upload, a snapshot or a live table that this needs ${WHY}. Make it again.`,
    );
  }

  refuseName(name: string): void {
    if (!this.names.has(name)) return;
    throw new TranseptError("FAILED_PRECONDITION", `The saved table ${JSON.stringify(name)} ${WHY}. Save it again.`);
  }
}
