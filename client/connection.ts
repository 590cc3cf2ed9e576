import {
  create,
  type DescMessage,
  type DescMethodServerStreaming,
  type DescMethodUnary,
  type MessageInitShape,
  type MessageShape,
} from "@bufbuild/protobuf";
import { TranseptError } from "../errors/transept-error.js";
import { SessionService } from "../proto/gen/transept/v1/sessions_pb.js";
import { SESSION_HEADER } from "../proto/wire.js";
import { FunctionHost } from "./functions/host.js";
import { abortError, type CallOptions, type Transport } from "./transport.js";

/** A browser's timers have no `unref`, and need none. */
function inBackground<Timer>(timer: Timer): Timer {
  (timer as { unref?: () => void }).unref?.();
  return timer;
}

/** A session on a server, kept alive. */
export class Connection {
  readonly functions = new FunctionHost(this);
  readonly #transport: Transport;
  readonly #headers: Record<string, string> = {};
  readonly #collected = new FinalizationRegistry((handle: string) => this.#releaseSoon(handle));
  readonly #unreleased: string[] = [];
  #keepAlive: ReturnType<typeof setInterval> | undefined;
  #handles = 0;
  #isClosed = false;

  private constructor(transport: Transport) {
    this.#transport = this.functions.explaining(transport);
  }

  static async open(transport: Transport, token: string | undefined, options: CallOptions): Promise<Connection> {
    const connection = new Connection(transport);
    if (token !== undefined) connection.#headers.authorization = `Bearer ${token}`;
    try {
      const { session, leaseMillis } = await connection.call(SessionService.method.openSession, {}, options);
      connection.#headers[SESSION_HEADER] = session;
      // A renewal that fails is not reported here: the next real call fails for the same reason.
      const renew = (): void => void connection.call(SessionService.method.keepAlive, {}).catch(() => undefined);
      if (leaseMillis > 0) connection.#keepAlive = inBackground(setInterval(renew, leaseMillis / 4));
      return connection;
    } catch (caught) {
      await transport.close();
      throw caught;
    }
  }

  /** A new handle, which the session lets go of once `owner` has been collected. */
  handleFor(owner: object): string {
    const handle = (this.#handles++).toString(36);
    this.#collected.register(owner, handle);
    return handle;
  }

  async call<In extends DescMessage, Out extends DescMessage>(
    method: DescMethodUnary<In, Out>,
    input: MessageInitShape<In>,
    { signal }: CallOptions = {},
  ): Promise<MessageShape<Out>> {
    this.#requireUsable(signal);
    return this.#transport.unary(method, create(method.input, input), { signal, headers: this.#headers });
  }

  stream<In extends DescMessage, Out extends DescMessage>(
    method: DescMethodServerStreaming<In, Out>,
    input: MessageInitShape<In>,
    { signal }: CallOptions = {},
  ): AsyncIterable<MessageShape<Out>> {
    this.#requireUsable(signal);
    return this.#transport.stream(method, create(method.input, input), { signal, headers: this.#headers });
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    clearInterval(this.#keepAlive);
    // If the server cannot be told, the lease lapses instead.
    const told = this.call(SessionService.method.closeSession, {}, { signal: AbortSignal.timeout(2000) }).catch(
      () => undefined,
    );
    this.#isClosed = true;
    await told;
    await this.#transport.close();
  }

  #requireUsable(signal: AbortSignal | undefined): void {
    this.functions.requireOutsideFunction();
    if (this.#isClosed)
      throw new TranseptError("FAILED_PRECONDITION", "This connection is closed. Call connect() for a new one.");
    if (signal?.aborted) throw abortError(signal);
  }

  #releaseSoon(handle: string): void {
    if (this.#unreleased.push(handle) > 1) return;
    const release = (): void =>
      void this.call(SessionService.method.release, { handles: this.#unreleased.splice(0) }).catch(() => undefined);
    inBackground(setTimeout(release, 100));
  }
}
