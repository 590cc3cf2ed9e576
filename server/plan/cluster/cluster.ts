import { addAbortSignal, PassThrough } from "node:stream";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { type ErrorCode, invalid, TranseptError } from "../../../errors/transept-error.js";
import type {
  FinishTaskRequest,
  RunTaskResponse,
  ServeTasksResponseSchema,
  TaskOrderSchema,
} from "../../../proto/gen/transept/v1/cluster_pb.js";
import { KnownFooters } from "../../io/parquet/read/known-footers.js";
import type { Session } from "../../session/session.js";

type Message = MessageInitShape<typeof ServeTasksResponseSchema>;
type Outcome = RunTaskResponse | TranseptError;

const clusters = new WeakMap<Session, Cluster>();

/** Failures that mean the same on the driver as on a node. Any other is about the node, and so ABORTED here. */
const PASSED_ON: readonly ErrorCode[] = [
  "INVALID_ARGUMENT",
  "NOT_FOUND",
  "ALREADY_EXISTS",
  "PERMISSION_DENIED",
  "RESOURCE_EXHAUSTED",
  "FAILED_PRECONDITION",
  "OUT_OF_RANGE",
  "UNIMPLEMENTED",
  "DEADLINE_EXCEEDED",
  "DATA_LOSS",
];

export function clusterOf(session: Session | undefined): Cluster | undefined {
  return session && clusters.get(session);
}

function disconnected(): TranseptError {
  return new TranseptError("FAILED_PRECONDITION", "This session has lost its cluster. Connect to it again.");
}

/** The driver's end of a cluster: it sends orders to the session's client, and hears how each one went. */
export class Cluster {
  readonly session: Session;
  /** How many tasks run at once. */
  readonly slots: number;
  /** Every step of a script opens its files again, and the driver would otherwise hold up the whole cluster for it. */
  readonly footers = new KnownFooters();
  readonly #outbox = new PassThrough({ objectMode: true });
  readonly #awaited = new Map<number, (outcome: Outcome) => void>();
  #lastId = 0;

  constructor(session: Session, slots: number) {
    if (slots < 1) throw invalid("The cluster has no slots. Give the number of tasks that it runs at once.");
    if (clusters.has(session)) throw invalid("This session already has a cluster. Open another session.");
    this.session = session;
    this.slots = slots;
    clusters.set(session, this);
  }

  /** The client's stream. After it ends the session stays a cluster's, so that nothing falls back to the driver. */
  async *messages(signal: AbortSignal): AsyncGenerator<Message> {
    try {
      yield {};
      yield* addAbortSignal(signal, this.#outbox);
    } finally {
      this.#outbox.destroy();
      for (const id of this.#awaited.keys()) this.#settle(id, disconnected());
    }
  }

  newId(): number {
    return ++this.#lastId;
  }

  async order(order: MessageInitShape<typeof TaskOrderSchema> & { readonly id: number }): Promise<RunTaskResponse> {
    if (this.#outbox.destroyed) throw disconnected();
    this.#outbox.write({ kind: { case: "order", value: order } } satisfies Message);
    const outcome = await new Promise<Outcome>((settle) => this.#awaited.set(order.id, settle));
    if (outcome instanceof TranseptError) throw outcome;
    return outcome;
  }

  /** Says whether the order was still awaited. */
  finish({ id, result, failureCode, failure }: FinishTaskRequest): boolean {
    const code = PASSED_ON.find((each) => each === failureCode) ?? "ABORTED";
    return this.#settle(id, result ?? new TranseptError(code, failure));
  }

  /** Those of the tasks that are still awaited fail with `reason`. */
  dismiss(tasks: number[], tables: string[], reason: TranseptError): void {
    for (const id of tasks) this.#settle(id, reason);
    if (!this.#outbox.destroyed)
      this.#outbox.write({ kind: { case: "dismissal", value: { tasks, tables } } } satisfies Message);
  }

  #settle(id: number, outcome: Outcome): boolean {
    this.#awaited.get(id)?.(outcome);
    return this.#awaited.delete(id);
  }
}
