import {
  create,
  type DescMessage,
  type DescMethodServerStreaming,
  type DescMethodUnary,
  type MessageInitShape,
  type MessageShape,
} from "@bufbuild/protobuf";
import { isUnknownSession } from "../errors/session-ended.js";
import { TranseptError } from "../errors/transept-error.js";
import { SessionService } from "../proto/gen/transept/v1/sessions_pb.js";
import { SESSION_HEADER } from "../proto/wire.js";
import { FunctionHost } from "./functions/host.js";
import { Holdings, type Reconnection } from "./holdings.js";
import { abortError, type CallOptions, type Transport } from "./transport.js";

export interface SessionOptions extends CallOptions {
  /** Called when a new session has replaced one that ended. */
  readonly onReconnect?: (reconnection: Reconnection) => void;
}

const MOST_REOPEN_MILLIS = 10_000;
const MOST_CLOSE_MILLIS = 2000;

/** A browser's timers have no `unref`, and need none. */
function inBackground<Timer>(timer: Timer): Timer {
  (timer as { unref?: () => void }).unref?.();
  return timer;
}

/** A session on a server, kept alive, and replaced by a new one if it ends. */
export class Connection {
  readonly functions = new FunctionHost(this);
  /** @internal */
  readonly holdings = new Holdings();
  readonly #transport: Transport;
  readonly #credentials: Record<string, string>;
  readonly #onReconnect: SessionOptions["onReconnect"];
  readonly #collected = new FinalizationRegistry((handle: string) => this.#releaseSoon(handle));
  readonly #unreleased: string[] = [];
  /** A new object for each session. */
  #headers: Readonly<Record<string, string>> = {};
  #serverId = "";
  #reopening: Promise<void> | undefined;
  #keepAlive: ReturnType<typeof setInterval> | undefined;
  #isClosed = false;

  private constructor(transport: Transport, token: string | undefined, { onReconnect }: SessionOptions) {
    this.#transport = this.functions.explaining(transport);
    this.#credentials = token === undefined ? {} : { authorization: `Bearer ${token}` };
    this.#onReconnect = onReconnect;
  }

  static async open(transport: Transport, token: string | undefined, options: SessionOptions): Promise<Connection> {
    const connection = new Connection(transport, token, options);
    try {
      await connection.#openSession(options.signal);
      return connection;
    } catch (caught) {
      await transport.close();
      throw caught;
    }
  }

  /** A new handle, which the session lets go of once `owner` has been collected. */
  handleFor(owner: object): string {
    const handle = this.holdings.issueHandle();
    this.#collected.register(owner, handle);
    return handle;
  }

  async call<In extends DescMessage, Out extends DescMessage>(
    method: DescMethodUnary<In, Out>,
    input: MessageInitShape<In>,
    { signal }: CallOptions = {},
  ): Promise<MessageShape<Out>> {
    this.#requireUsable(signal);
    await this.#transport.awaitServer?.(signal);
    return this.#send(method, input, signal);
  }

  async *stream<In extends DescMessage, Out extends DescMessage>(
    method: DescMethodServerStreaming<In, Out>,
    input: MessageInitShape<In>,
    { signal }: CallOptions = {},
  ): AsyncIterable<MessageShape<Out>> {
    this.#requireUsable(signal);
    await this.#transport.awaitServer?.(signal);
    for (let isRetry = false; ; isRetry = true) {
      this.#requireUsable(signal);
      const [headers, noteAnswer] = [this.#headers, this.holdings.startCall()];
      try {
        for await (const output of this.#transport.stream(method, create(method.input, input), { signal, headers })) {
          noteAnswer();
          yield output;
        }
        return;
      } catch (caught) {
        if (isRetry || !isUnknownSession(caught)) throw caught;
        await this.#replaceSession(headers);
      }
    }
  }

  /** @internal Frees the memory under a field of a message that nothing will read again. */
  free(bytes: Uint8Array | undefined): void {
    if (bytes !== undefined) this.#transport.free?.(bytes);
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearInterval(this.#keepAlive);
    const { closeSession } = SessionService.method;
    const options = { signal: AbortSignal.timeout(MOST_CLOSE_MILLIS), headers: this.#headers };
    // If the server cannot be told, the lease lapses instead.
    await this.#transport.unary(closeSession, create(closeSession.input), options).catch(() => undefined);
    await this.#transport.close();
  }

  async #send<In extends DescMessage, Out extends DescMessage>(
    method: DescMethodUnary<In, Out>,
    input: MessageInitShape<In>,
    signal?: AbortSignal,
  ): Promise<MessageShape<Out>> {
    for (let isRetry = false; ; isRetry = true) {
      this.#requireUsable(signal);
      const [headers, noteAnswer] = [this.#headers, this.holdings.startCall()];
      try {
        const output = await this.#transport.unary(method, create(method.input, input), { signal, headers });
        noteAnswer();
        return output;
      } catch (caught) {
        if (isRetry || !isUnknownSession(caught)) throw caught;
        await this.#replaceSession(headers);
      }
    }
  }

  async #openSession(signal: AbortSignal | undefined): Promise<void> {
    this.#requireUsable(signal);
    const { openSession, keepAlive } = SessionService.method;
    const request = create(openSession.input, this.holdings.losses());
    const opened = await this.#transport.unary(openSession, request, { signal, headers: this.#credentials });
    this.#requireUsable(undefined);
    this.#headers = { ...this.#credentials, [SESSION_HEADER]: opened.session };
    this.#serverId = opened.serverId;
    clearInterval(this.#keepAlive);
    // A renewal that fails is not reported here: the next real call fails for the same reason.
    const renew = (): void => void this.#send(keepAlive, {}).catch(() => undefined);
    if (opened.leaseMillis > 0) this.#keepAlive = inBackground(setInterval(renew, opened.leaseMillis / 4));
  }

  /** All the calls that the same session refused share one new one. */
  async #replaceSession(refused: object): Promise<void> {
    if (refused !== this.#headers) return;
    const before = this.#serverId;
    this.#reopening ??= this.#openSession(AbortSignal.timeout(MOST_REOPEN_MILLIS))
      .then(() => {
        const reconnection = this.holdings.noteReconnection(this.#serverId !== before);
        this.#onReconnect?.(reconnection);
      })
      .finally(() => {
        this.#reopening = undefined;
      });
    await this.#reopening;
  }

  #requireUsable(signal: AbortSignal | undefined): void {
    this.functions.requireOutsideFunction();
    if (this.#isClosed)
      throw new TranseptError("FAILED_PRECONDITION", "This connection is closed. Call connect() for a new one.");
    if (signal?.aborted) throw abortError(signal);
  }

  #releaseSoon(handle: string): void {
    this.holdings.releaseHandle(handle);
    if (this.#unreleased.push(handle) > 1) return;
    const release = (): void =>
      void this.#send(SessionService.method.release, { handles: this.#unreleased.splice(0) }).catch(() => undefined);
    inBackground(setTimeout(release, 100));
  }
}
