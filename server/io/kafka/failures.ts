/** Kafka's failures as ours. UNAVAILABLE marks those that may pass, and so are tried again. */
import { setTimeout as sleep } from "node:timers/promises";
import { ProtocolError, protocolErrorsCodesById } from "@platformatic/kafka";
import { type ErrorCode, TranseptError } from "../../../errors/transept-error.js";

const GROUP_IS_BUSY = [
  "FAILED_PRECONDITION",
  "Other consumers have joined this group, so offsets cannot be committed. Use another group.id, or set enable.auto.commit to false.",
] as const;

const REFUSALS: Readonly<Record<string, readonly [ErrorCode, string]>> = {
  SASL_AUTHENTICATION_FAILED: ["UNAUTHENTICATED", "The user or the password is wrong. Check the sasl properties."],
  UNSUPPORTED_SASL_MECHANISM: ["UNAUTHENTICATED", "It does not offer this mechanism. Set another sasl.mechanism."],
  ILLEGAL_SASL_STATE: ["UNAUTHENTICATED", "It does not expect SASL on this port. Check security.protocol."],
  TOPIC_AUTHORIZATION_FAILED: ["PERMISSION_DENIED", "This user may not read the topic. Grant it Describe and Read."],
  GROUP_AUTHORIZATION_FAILED: [
    "PERMISSION_DENIED",
    "This user may not use the group. Grant it Read, or change group.id.",
  ],
  UNKNOWN_MEMBER_ID: GROUP_IS_BUSY,
  ILLEGAL_GENERATION: GROUP_IS_BUSY,
  REBALANCE_IN_PROGRESS: GROUP_IS_BUSY,
};

const RETRY_MILLIS = 100;
const MOST_RETRY_MILLIS = 1000;

/** A broker answered, and said to ask again. One that cannot be reached at the start is more likely a mistake. */
const transient = new WeakSet<TranseptError>();

export function notYet(message: string): TranseptError {
  const error = new TranseptError("UNAVAILABLE", message);
  transient.add(error);
  return error;
}

/** The error that a broker's code stands for. */
export function refusal(code: number, broker: string): TranseptError {
  const start = `The Kafka broker ${broker} refused the request`;
  if (!(code in protocolErrorsCodesById)) return new TranseptError("INTERNAL", `${start}, with the code ${code}.`);
  const { apiId, message, canRetry } = new ProtocolError(code);
  const known = REFUSALS[apiId];
  if (known !== undefined) return new TranseptError(known[0], `${start}. ${known[1]}`);
  const text = `${start} (${apiId}). ${message}`;
  return canRetry ? notYet(text) : new TranseptError("FAILED_PRECONDITION", text);
}

function rootCause(caught: unknown): unknown {
  const inner =
    caught instanceof AggregateError ? caught.errors[0] : caught instanceof Error ? caught.cause : undefined;
  return inner === undefined ? caught : rootCause(inner);
}

/** Whatever the library threw. It is not kept as the cause, since it may hold what was sent. */
export function brokerFailure(caught: unknown, broker: string): TranseptError {
  const cause = rootCause(caught);
  if (cause instanceof TranseptError) return cause;
  if (cause instanceof ProtocolError) return refusal(cause.apiCode, broker);
  const { reason, message } = cause as { reason?: string; message: string };
  return new TranseptError(
    "UNAVAILABLE",
    `Cannot reach the Kafka broker ${broker} (${reason ?? message}). Check that it is running, and check ` +
      "bootstrap.servers, security.protocol and any ssl properties.",
  );
}

export function mayPass(caught: unknown): boolean {
  return caught instanceof TranseptError && caught.code === "UNAVAILABLE";
}

/** Does `work` until it succeeds. Without `patienceMillis` it outlasts any outage; with, only a broker's "not yet". */
export async function retrying<Result>(
  work: () => Promise<Result>,
  signal: AbortSignal,
  patienceMillis?: number,
): Promise<Result> {
  const deadline = performance.now() + (patienceMillis ?? Infinity);
  for (let wait = RETRY_MILLIS; ; wait = Math.min(wait * 2, MOST_RETRY_MILLIS)) {
    try {
      return await work();
    } catch (caught) {
      const isWorthRetrying = patienceMillis === undefined ? mayPass(caught) : transient.has(caught as TranseptError);
      if (!isWorthRetrying || performance.now() > deadline) throw caught;
    }
    await sleep(wait, undefined, { signal });
  }
}
