/** Runs this client's functions when the server calls them. */

import { TranseptError } from "../../errors/transept-error.js";
import { type Caller, callerOf } from "../../functions/caller.js";
import { type AnyFunction, declarationOf } from "../../functions/declaration.js";
import { RowFailure } from "../../functions/row-failure.js";
import { FunctionService, type ServeCallsResponse } from "../../proto/gen/transept/v1/functions_pb.js";
import type { Connection } from "../connection.js";
import type { Transport } from "../transport.js";
import { noteStreamed } from "./ballast.js";
import { argumentsFromIpc, resultToIpc } from "./batches.js";

const SLOW_MILLIS = 10;
const MOST_REMEMBERED_FAILURES = 64;

interface Hosted {
  readonly name: string;
  readonly caller: Caller;
  readonly takesBatches: boolean;
}

interface Answer {
  readonly call: number;
  readonly result?: Uint8Array;
  readonly failure?: string;
  readonly failedRow?: number;
}

/** A function lives as long as its message, and so as long as any table that is made from its step. */
const hostedBy = new WeakMap<object, Hosted>();
const byId = new Map<number, WeakRef<Hosted>>();
const collected = new FinalizationRegistry((id: number) => byId.delete(id));
let functionsMade = 0;

/** The `ClientFunction` message. */
export function functionMessage(name: string, call: AnyFunction) {
  const declaration = declarationOf(name, call);
  const { returns, takes, batch, timeoutMillis } = declaration;
  const id = ++functionsMade;
  const signature = takes && { parameters: takes.map((type) => ({ types: [type] })) };
  const message = { name, id, resultType: returns, signature, takesBatches: batch, timeoutMillis };
  const hosted = { name, caller: callerOf(call, declaration), takesBatches: batch === true };
  hostedBy.set(message, hosted);
  byId.set(id, new WeakRef(hosted));
  collected.register(hosted, id);
  return message;
}

export class FunctionHost {
  readonly #connection: Connection;
  /** A connection answers only for the functions that it has sent. */
  readonly #offered = new WeakSet<Hosted>();
  readonly #kept = new Set<object>();
  readonly #failures: { readonly name: string; readonly failure: RowFailure }[] = [];
  #opening: Promise<unknown> | undefined;
  #running: string | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** The same transport, whose errors have a function's exception as their cause. */
  explaining(transport: Transport): Transport {
    const explain = (error: unknown): never => {
      throw this.#withCause(error);
    };
    return {
      ...transport,
      unary: (...call) => transport.unary(...call).catch(explain),
      async *stream(...call) {
        try {
          yield* transport.stream(...call);
        } catch (caught) {
          explain(caught);
        }
      },
    };
  }

  /** Resolves once the server can call the functions of these messages. */
  async offer(messages: readonly object[]): Promise<void> {
    if (messages.length === 0) return;
    for (const message of messages) this.#offered.add(hostedBy.get(message) as Hosted);
    this.#opening ??= new Promise((opened, failed) => {
      const closed = (reason?: unknown): void => {
        this.#opening = undefined;
        failed(reason ?? new TranseptError("UNAVAILABLE", "The server ended the stream of calls. Try again."));
      };
      this.#serve(opened).then(closed, closed);
    });
    await this.#opening;
  }

  /** Holds functions for as long as the connection, since a table that is saved under a name may go on calling them. */
  keep(messages: readonly object[]): void {
    for (const message of messages) this.#kept.add(message);
  }

  requireOutsideFunction(): void {
    if (this.#running === undefined) return;
    throw new TranseptError(
      "FAILED_PRECONDITION",
      `The function ${JSON.stringify(this.#running)} cannot call the server, which is waiting for it. Fetch what it needs beforehand.`,
    );
  }

  #withCause(error: unknown): unknown {
    if (!(error instanceof TranseptError)) return error;
    const { code, message } = error;
    const cause = this.#failures.findLast(
      ({ name, failure }) =>
        message.includes(`${JSON.stringify(name)} failed at `) && message.includes(`: ${failure.message}\n`),
    )?.failure.cause;
    return cause === undefined ? error : new TranseptError(code, message, { cause });
  }

  async #serve(opened: (value?: unknown) => void): Promise<void> {
    const { serveCalls, answerCall } = FunctionService.method;
    const failedRuns = new Set<number>();
    for await (const request of this.#connection.stream(serveCalls, { version: 1 })) {
      if (request.call === 0) opened();
      if (request.call === 0 || failedRuns.has(request.run)) continue;
      noteStreamed(request.arguments.length);
      const started = performance.now();
      const answer = this.#answer(request);
      if (answer.failure !== undefined) failedRuns.add(request.run);
      // One that is lost runs out of time.
      const sent = this.#connection.call(answerCall, answer).then(
        () => this.#connection.free(answer.result),
        () => undefined,
      );
      // It has to be on its way before a slow call takes this thread again.
      if (performance.now() - started > SLOW_MILLIS) await sent;
    }
  }

  #answer({ call, function: id, rows, arguments: ipc }: ServeCallsResponse): Answer {
    const hosted = byId.get(id)?.deref();
    if (hosted === undefined || !this.#offered.has(hosted))
      return { call, failure: "Its client no longer has it. Keep a reference to the table, or save it." };
    this.#running = hosted.name;
    try {
      const args = argumentsFromIpc(ipc);
      const result = resultToIpc(hosted.caller(args, rows));
      // It may have kept any array that it was given, but was given none if it took plain numbers by rows.
      if (!hosted.takesBatches && args.every(ArrayBuffer.isView)) this.#connection.free(ipc);
      return { call, result };
    } catch (caught) {
      const failure = caught instanceof RowFailure ? caught : RowFailure.thrown(caught, 0, rows);
      if (this.#failures.push({ name: hosted.name, failure }) > MOST_REMEMBERED_FAILURES) this.#failures.shift();
      return { call, failure: failure.message, failedRow: failure.rows === 1 ? failure.row : undefined };
    } finally {
      this.#running = undefined;
    }
  }
}
