import type { DescMessage, DescMethodServerStreaming, DescMethodUnary, MessageShape } from "@bufbuild/protobuf";
import { TranseptError } from "../errors/transept-error.js";

/** Every call that waits takes these. */
export interface CallOptions {
  readonly signal?: AbortSignal;
}

export interface TransportOptions extends CallOptions {
  readonly headers: Readonly<Record<string, string>>;
}

/** How calls reach a server: only the two kinds that a browser can make. Failures are TranseptErrors. */
export interface Transport {
  unary<In extends DescMessage, Out extends DescMessage>(
    method: DescMethodUnary<In, Out>,
    input: MessageShape<In>,
    options: TransportOptions,
  ): Promise<MessageShape<Out>>;
  /** Leaving the loop early cancels the call. */
  stream<In extends DescMessage, Out extends DescMessage>(
    method: DescMethodServerStreaming<In, Out>,
    input: MessageShape<In>,
    options: TransportOptions,
  ): AsyncIterable<MessageShape<Out>>;
  /** Waits a little for a server that was reached before, and is away. */
  awaitServer?(signal: AbortSignal | undefined): Promise<void> | undefined;
  /** Frees the memory under a field of a message that nothing will read again. */
  free?(bytes: Uint8Array): void;
  close(): Promise<void>;
}

/** What a call fails with when its signal aborts, whatever the reason given. */
export function abortError({ reason }: AbortSignal): TranseptError {
  const isLate = reason instanceof Error && reason.name === "TimeoutError";
  const message = isLate ? "The call passed its deadline." : "The call was cancelled.";
  return new TranseptError(isLate ? "DEADLINE_EXCEEDED" : "CANCELLED", message, { cause: reason });
}
