/** The gRPC status codes that Transept uses, by name. */
export type ErrorCode =
  | "CANCELLED"
  | "INVALID_ARGUMENT"
  | "DEADLINE_EXCEEDED"
  | "NOT_FOUND"
  | "ALREADY_EXISTS"
  | "PERMISSION_DENIED"
  | "RESOURCE_EXHAUSTED"
  | "FAILED_PRECONDITION"
  | "ABORTED"
  | "OUT_OF_RANGE"
  | "UNIMPLEMENTED"
  | "INTERNAL"
  | "UNAVAILABLE"
  | "DATA_LOSS"
  | "UNAUTHENTICATED";

/** Every failure, in the client, the server and the pool. Its message names the cause and the way out. */
export class TranseptError extends Error {
  override readonly name = "TranseptError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }

  /** Whatever was caught, as a TranseptError. Anything unforeseen is our fault, so it is INTERNAL. */
  static from(caught: unknown): TranseptError {
    if (caught instanceof TranseptError) return caught;
    const message = caught instanceof Error ? caught.message : String(caught);
    const name = caught instanceof Error ? caught.name : "";
    const code = name === "AbortError" ? "CANCELLED" : name === "TimeoutError" ? "DEADLINE_EXCEEDED" : "INTERNAL";
    return new TranseptError(code, message, { cause: caught });
  }
}

/** The commonest error: the caller asked for something that cannot be done as asked. */
export function invalid(message: string): TranseptError {
  return new TranseptError("INVALID_ARGUMENT", message);
}
