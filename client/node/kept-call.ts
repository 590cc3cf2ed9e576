/** A unary call that stays open for further requests, since starting one is a quarter of a small change to a live table. */
import { type ClientDuplexStream, type ServiceError, status } from "@grpc/grpc-js";
import { REPEAT_HEADER } from "../../proto/wire.js";

/** An open call keeps a script from ending, so it waits only briefly for the next request, */
const MOST_IDLE_MILLIS = 200;
/** and keeps a proxy from closing its connection, so it takes none after this long. */
const MOST_AGE_MILLIS = 5000;

const UNANSWERED = { code: status.INTERNAL, details: "The server ended a call without answering it." };

export type CallFailure = Pick<ServiceError, "code" | "details">;

export class KeptCall {
  /** They were sent when it began, and so hold for every request. */
  readonly headers: object;
  readonly #stream: ClientDuplexStream<Buffer, Buffer>;
  readonly #started = performance.now();
  #awaited: { resolve(answer: Buffer): void; reject(failure: CallFailure): void } | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  /** The server has said that it will take more requests. */
  #isAgreed = false;
  #hasEnded = false;

  constructor(stream: ClientDuplexStream<Buffer, Buffer>, headers: object) {
    this.#stream = stream;
    this.headers = headers;
    const fail = (failure: CallFailure): void => {
      this.end();
      this.#awaited?.reject(failure);
    };
    stream.on("metadata", (metadata) => {
      this.#isAgreed = metadata.get(REPEAT_HEADER).length > 0;
    });
    stream.on("data", (answer: Buffer) => this.#awaited?.resolve(answer));
    stream.on("error", fail);
    stream.on("end", () => fail(UNANSWERED));
  }

  get isReady(): boolean {
    return this.#isAgreed && !this.#hasEnded && this.#awaited === undefined;
  }

  /** Rejects with a `CallFailure`, after which the call is over. */
  async ask(request: Buffer, signal: AbortSignal | undefined): Promise<Buffer> {
    clearTimeout(this.#idleTimer);
    const cancel = (): void => {
      this.#hasEnded = true;
      this.#stream.cancel();
    };
    signal?.addEventListener("abort", cancel);
    try {
      return await new Promise<Buffer>((resolve, reject) => {
        this.#awaited = { resolve, reject };
        this.#stream.write(request);
      });
    } finally {
      signal?.removeEventListener("abort", cancel);
      this.#awaited = undefined;
      if (this.isReady && performance.now() - this.#started < MOST_AGE_MILLIS)
        this.#idleTimer = setTimeout(() => this.end(), MOST_IDLE_MILLIS);
      else this.end();
    }
  }

  /** It takes no more requests. One that is under way is still answered. */
  end(): void {
    clearTimeout(this.#idleTimer);
    if (!this.#hasEnded) this.#stream.end();
    this.#hasEnded = true;
  }
}
