import { TranseptError } from "./transept-error.js";

/** Clients know the refusal by these words, so they are part of the protocol. */
const UNKNOWN_SESSION = "The session has ended:";

/** The refusal of a call that names no open session. Nothing of the call has been done, so it may be sent again. */
export function unknownSession(): TranseptError {
  return new TranseptError(
    "FAILED_PRECONDITION",
    `${UNKNOWN_SESSION} it was closed, its lease lapsed or the server restarted. Its saved tables and uploads are gone. Connect again.`,
  );
}

export function isUnknownSession(caught: unknown): boolean {
  const { code, message } = TranseptError.from(caught);
  return code === "FAILED_PRECONDITION" && message.startsWith(UNKNOWN_SESSION);
}

/** What stops a call that was under way, and so may be partly done. */
export function sessionEndedInCall(): TranseptError {
  return new TranseptError(
    "FAILED_PRECONDITION",
    "The session has ended during this call: it was closed, or its lease lapsed. Its saved tables and uploads are gone.",
  );
}
