import { create, type MessageInitShape } from "@bufbuild/protobuf";
import { TranseptError } from "../../../errors/transept-error.js";
import {
  type Link as LinkMessage,
  LinkSchema,
  type ParquetShare,
  type Task,
} from "../../../proto/gen/transept/v1/cluster_pb.js";
import type { Field } from "../../../workers/columns/types.js";
import type { Context } from "../../engine/context.js";
import { Table } from "../../engine/table.js";
import type { Cluster } from "./cluster.js";

/** One thing that a node does to its rows. */
export interface Link {
  readonly kind: NonNullable<MessageInitShape<typeof LinkSchema>["kind"]>;
  readonly within?: readonly string[];
  readonly tables?: readonly Table[];
}

export interface TaskOutput {
  readonly task: number;
  readonly output: number;
}

/** As many neighbouring rows as one task takes on, and how a node comes by them. */
export interface Share {
  readonly from: { readonly parquet: ParquetShare } | { readonly table: Table } | { readonly outputs: TaskOutput[] };
  readonly links: readonly Link[];
  /** How many rows there are before the links. */
  readonly rows: number;
}

/** Where a task's rows go. */
export interface Ending extends Partial<Pick<Task, "hashBy" | "outputColumn" | "write" | "writeWithin">> {
  readonly outputs: number;
}

/** The handle under which the client uploads a task's output to the driver. */
export function deliveryHandle(task: number): string {
  return `cluster-output-${task}`;
}

export function linked(share: Share, ...links: readonly Link[]): Share {
  return { ...share, links: [...share.links, ...links] };
}

export function rowsIn(counted: readonly { readonly rows: number }[]): number {
  return counted.reduce((sum, { rows }) => sum + rows, 0);
}

function functionIds({ kind }: LinkMessage): number[] {
  const scope = kind.case === "step" || kind.case === "mark" ? kind.value.scope : undefined;
  return scope?.functions.map(({ id }) => id) ?? [];
}

/** The tasks behind one result. Their outputs stay on the cluster until it is closed. */
export class Job {
  readonly context: Context;
  readonly #cluster: Cluster;
  readonly #tasks: number[] = [];
  readonly #handles = new Map<Table, string>();
  readonly #shuffles = new Map<object, Promise<Share[]>>();
  #ended: TranseptError | undefined;

  constructor(cluster: Cluster, context: Context) {
    context.signal.throwIfAborted();
    context.signal.addEventListener("abort", this.close);
    this.#cluster = cluster;
    this.context = context;
  }

  static async with<Result>(cluster: Cluster, context: Context, work: (job: Job) => Promise<Result>): Promise<Result> {
    const job = new Job(cluster, context);
    return work(job).finally(job.close);
  }

  async run(share: Share, ending: Ending): Promise<{ task: number; rows: number; paths: string[] }> {
    return this.#order(share, ending, false);
  }

  /** The share's rows on the driver. Arrow may have described them more loosely than `fields`. */
  async fetch(share: Share, fields: readonly Field[]): Promise<Table> {
    const { task } = await this.#order(share, { outputs: 1 }, true);
    const { held } = this.#cluster.session;
    const table = held.get(deliveryHandle(task));
    held.remove(deliveryHandle(task));
    if (!(table instanceof Table) || table.fields.length !== fields.length)
      throw new TranseptError("INTERNAL", "A task finished without delivering its table to the driver.");
    return new Table(fields, table.size, table.columns);
  }

  /** Deals every share's rows among the ending's outputs. Each result has one output of all of them, in order. */
  async shuffle(shares: readonly Share[], ending: Ending): Promise<Share[]> {
    const done = await Promise.all(shares.map((share) => this.run(share, ending)));
    return Array.from({ length: ending.outputs }, (_, output) => ({
      from: { outputs: done.map(({ task }) => ({ task, output })) },
      links: [],
      rows: rowsIn(done) / ending.outputs,
    }));
  }

  /** A shuffle that several stages read is done once. */
  once(shuffle: (job: Job) => Promise<Share[]>): Promise<Share[]> {
    const shares = this.#shuffles.get(shuffle) ?? shuffle(this);
    this.#shuffles.set(shuffle, shares);
    return shares;
  }

  readonly close = (): void => {
    if (this.#ended !== undefined) return;
    const { signal } = this.context;
    signal.removeEventListener("abort", this.close);
    this.#ended = signal.aborted ? TranseptError.from(signal.reason) : new TranseptError("ABORTED", "The job is over.");
    const tables = [...this.#handles.values()];
    if (this.#tasks.length > 0) this.#cluster.dismiss(this.#tasks, tables, this.#ended);
    for (const handle of [...tables, ...this.#tasks.map(deliveryHandle)]) this.#cluster.session.held.remove(handle);
  };

  async #order({ from, links }: Share, { outputs, ...ending }: Ending, isDelivered: boolean) {
    if (this.#ended !== undefined) throw this.#ended;
    const id = this.#cluster.newId();
    this.#tasks.push(id);
    const tables = new Set<string>();
    const shipped = (table: Table): string => {
      const handle = this.#hold(table);
      tables.add(handle);
      return handle;
    };
    const source: Task["source"] =
      "parquet" in from
        ? { case: "parquet", value: from.parquet }
        : "table" in from
          ? { case: "table", value: shipped(from.table) }
          : { case: undefined };
    const messages = links.map(({ kind, within = [], tables: others = [] }) =>
      create(LinkSchema, { kind, within: [...within], tables: others.map(shipped) }),
    );
    const finished = this.#cluster.order({
      id,
      task: { source, links: messages, ...ending },
      inputs: "outputs" in from ? from.outputs : [],
      tables: [...tables],
      functions: [...new Set(messages.flatMap(functionIds))],
      outputs,
      deliverTo: isDelivered ? deliveryHandle(id) : "",
    });
    const { rows, paths } = await this.context.pool.collector.keepWarm(finished);
    return { task: id, rows, paths };
  }

  #hold(table: Table): string {
    const known = this.#handles.get(table);
    if (known !== undefined) return known;
    const handle = `cluster-table-${this.#cluster.newId()}`;
    this.#handles.set(table, handle);
    this.#cluster.session.held.put(handle, table);
    return handle;
  }
}
