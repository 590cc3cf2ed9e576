import { randomUUID } from "node:crypto";
import { create, type Message } from "@bufbuild/protobuf";
import type { Logger } from "pino";
import { TranseptError } from "../../errors/transept-error.js";
import { SESSION_HEADER } from "../../proto/wire.js";
import { Context } from "../engine/context.js";
import { REQUESTS } from "../engine/measurements.js";
import type { Pool } from "../engine/pool.js";
import type { Access } from "../io/access.js";
import { Evaluation } from "../plan/evaluation.js";
import type { Sessions } from "../session/sessions.js";
import type { Shelf } from "../session/shelf.js";
import { Workspace } from "../session/workspace.js";
import type { Calls, CallUnderWay } from "./calls.js";
import type { Limits, Route } from "./route.js";
import { requireToken } from "./token.js";

/** What all calls share. */
export interface ServerState {
  readonly pool: Pool;
  readonly sessions: Sessions;
  readonly published: Shelf;
  readonly calls: Calls;
  readonly access: Access;
  readonly limits: Limits;
  readonly token: string | undefined;
  readonly log: Pick<Logger, "info" | "error">;
}

/** What a protocol adapter knows of a call. */
export interface IncomingCall {
  /** Gives the message, or a promise of it, or the stream of them. It is called only once the token is known to be right. */
  input(): unknown;
  header(name: string): string | undefined;
  readonly signal: AbortSignal;
}

/** The one way in for every call: the token, the session, the log line, and whatever is thrown as a TranseptError. */
export async function* dispatch(route: Route, incoming: IncomingCall, state: ServerState): AsyncGenerator<Message> {
  const { pool, sessions, published, access, limits, log } = state;
  const started = performance.now();
  const stop = new AbortController();
  const stoppers = [incoming.signal];
  const onStop = (): void => stop.abort(stoppers.find((signal) => signal.aborted)?.reason);
  let evaluation: Evaluation | undefined;
  let underWay: CallUnderWay | undefined;
  let error: TranseptError | undefined;
  try {
    requireToken(state.token, incoming.header("authorization"));
    const sessionId = incoming.header(SESSION_HEADER);
    const session = sessionId === undefined ? undefined : sessions.resume(sessionId);
    underWay = state.calls.admit(stop, { hasSession: session !== undefined });
    if (session !== undefined) stoppers.push(session.signal);
    for (const signal of stoppers) signal.addEventListener("abort", onStop);
    const environment = {
      engine: new Context(pool, stop.signal, { isRequest: true }),
      workspace: new Workspace(published, session),
      access,
    };
    evaluation = new Evaluation(environment);
    const call = { ...environment, evaluation, sessions, limits, markEndless: underWay.markEndless };
    for await (const output of route.handle(await incoming.input(), call)) {
      yield create(route.method.output, output);
    }
  } catch (caught) {
    error = TranseptError.from(caught);
    throw error;
  } finally {
    for (const signal of stoppers) signal.removeEventListener("abort", onStop);
    // One task's failure leaves its siblings in the pool's queue.
    if (error !== undefined) stop.abort(error);
    evaluation?.close();
    underWay?.end();
    pool.collector.noteActivity();
    const durationMs = Math.round((performance.now() - started) * 100) / 100;
    const code = error?.code ?? (incoming.signal.aborted ? "CANCELLED" : "OK");
    const entry = { requestId: randomUUID(), method: route.method.name, code, durationMs };
    REQUESTS.publish(entry);
    if (error?.code === "INTERNAL") log.error({ ...entry, err: error.cause ?? error }, error.message);
    else log.info(entry, error?.message ?? "served");
  }
}
