import type { MessageInitShape } from "@bufbuild/protobuf";
import { invalid, TranseptError } from "../errors/transept-error.js";
import type { PlanSchema, StepSchema } from "../proto/gen/transept/v1/plan_pb.js";
import { SessionService } from "../proto/gen/transept/v1/sessions_pb.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./transport.js";

/** A step's message, less what its place in a plan decides. */
export type StepInit = Omit<Exclude<MessageInitShape<typeof StepSchema>, { $typeName: string }>, "inputs" | "handle">;

/** A step, or how to get one when a plan first needs it, such as by uploading a table under the handle. */
export type StepSource = StepInit | ((handle: string, options: CallOptions) => Promise<StepInit>);

/** The messages of the client's functions that a plan calls. */
export function functionsIn({ steps = [] }: MessageInitShape<typeof PlanSchema>): object[] {
  return steps.flatMap((step): object[] => step.scope?.functions ?? []);
}

/** One step of a plan, with the steps that it stands on. Making one sends nothing. */
export class PlanNode {
  readonly connection: Connection;
  readonly #inputs: readonly PlanNode[];
  #step: StepSource;
  #preparing: Promise<StepInit> | undefined;
  #handle: string | undefined;
  #isClosed = false;

  constructor(connection: Connection, step: StepSource, inputs: readonly PlanNode[] = []) {
    for (const input of inputs) input.requireConnection(connection);
    this.connection = connection;
    this.#step = step;
    this.#inputs = inputs;
  }

  get handle(): string {
    this.#handle ??= this.connection.handleFor(this);
    return this.#handle;
  }

  requireConnection(connection: Connection): void {
    if (this.connection !== connection)
      throw invalid("These tables belong to different connections. Publish one, and open it by name from the other.");
  }

  /** One more step, whose inputs are this one and then the others. */
  followedBy(step: StepInit, others: readonly { readonly node: PlanNode }[] = []): PlanNode {
    const inputs = others.map((other) => {
      if (other?.node instanceof PlanNode) return other.node;
      throw invalid(`A table is needed here, and this is ${other instanceof Promise ? "a promise" : String(other)}.`);
    });
    return new PlanNode(this.connection, step, [this, ...inputs]);
  }

  /** The plan that ends in this step. */
  async plan(options: CallOptions): Promise<MessageInitShape<typeof PlanSchema>> {
    this.connection.functions.requireOutsideFunction();
    if (this.#isClosed) throw new TranseptError("FAILED_PRECONDITION", "This table has been closed. Make it again.");
    const positions = new Map<PlanNode, number>();
    const steps: MessageInitShape<typeof StepSchema>[] = [];
    const waiting: PlanNode[] = [this];
    for (let node = waiting.at(-1); node !== undefined; node = waiting.at(-1)) {
      const unplaced = node.#inputs.find((input) => !positions.has(input));
      if (unplaced !== undefined) {
        waiting.push(unplaced);
        continue;
      }
      const inputs = node.#inputs.map((input) => positions.get(input) as number);
      positions.set(node, steps.length);
      steps.push({ ...(await node.#prepare(options)), inputs, handle: node.handle });
      waiting.pop();
    }
    await this.connection.functions.offer(functionsIn({ steps }));
    return { steps };
  }

  /** Lets the server drop what it holds for this step. Live tables that already follow it carry on. */
  async close(options: CallOptions): Promise<void> {
    this.#isClosed = true;
    // A pure step can still be run for those that stand on it, but a live source must not start again as new.
    if (this.#inputs.length === 0) this.#step = { op: { case: "held", value: {} } };
    if (this.#handle !== undefined)
      await this.connection.call(SessionService.method.release, { handles: [this.#handle] }, options);
  }

  async #prepare(options: CallOptions): Promise<StepInit> {
    // Another call's attempt may be cancelled, which is no reason for this one to fail.
    while (this.#preparing !== undefined) await this.#preparing.catch(() => undefined);
    if (typeof this.#step !== "function") return this.#step;
    this.#preparing = this.#step(this.handle, options);
    try {
      this.#step = await this.#preparing;
      return this.#step;
    } finally {
      this.#preparing = undefined;
    }
  }
}
