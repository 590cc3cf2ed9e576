import { TranseptError } from "./transept-error.js";

/** The defaults of the limits that an operator can set, each under the name of its flag. docs/limits.md has them all. */
export const DEFAULT_LIMITS = { maxSessions: 4096, maxSubscriptions: 4096, maxQueued: 1024 } as const;

/** A refusal that names its limit. `what` follows the number, as in "open sessions". */
export function pastLimit(limit: number, what: string, advice: string): TranseptError {
  return new TranseptError("RESOURCE_EXHAUSTED", `The limit of ${limit} ${what} has been reached. ${advice}.`);
}
