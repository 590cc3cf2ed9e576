/** Has the pool decode what was fetched, several tasks at a time, and gives their results in order. */
import { invalid } from "../../../errors/transept-error.js";
import type { AvroSchema } from "../../../workers/codecs/kafka/avro-types.js";
import { type Decoded, decodeMessagesKernel, type Layout, type Policy } from "../../../workers/codecs/kafka/decode.js";
import { ENVELOPE, type EnvelopePart, envelopeColumn } from "../../../workers/codecs/kafka/envelope.js";
import { MOST_RUN_MESSAGES, type Run } from "../../../workers/codecs/kafka/record-batches.js";
import { setBytes } from "../../../workers/columns/memory.js";
import type { Field } from "../../../workers/columns/types.js";
import { type Context, POOL_THRESHOLD } from "../../engine/context.js";
import { namesOf, requireDistinctNames } from "../../engine/schema.js";
import type { Access } from "../access.js";
import { parseAvroSchema } from "./avro-schema.js";
import { retrying } from "./failures.js";
import { formatOf, type Spec } from "./formats.js";
import type { Properties } from "./properties.js";
import { SchemaRegistry } from "./schema-registry.js";

/** Decoding this many bytes takes about as long as a plain kernel spends on a row. */
const BYTES_PER_COST = 2;

export interface DecoderOptions {
  readonly key: Spec;
  readonly value: Spec;
  readonly policy: Policy;
  /** One more column for the partition, first, which no property can rename or drop. */
  readonly partitionColumn?: string;
}

function intoTasks(runs: readonly Run[]): Run[][] {
  const tasks: Run[][] = [];
  let messages = Infinity;
  for (const run of runs) {
    messages += run.messages;
    if (messages > MOST_RUN_MESSAGES) {
      tasks.push([]);
      messages = run.messages;
    }
    tasks[tasks.length - 1].push(run);
  }
  return tasks;
}

export class MessageDecoder {
  readonly fields: readonly Field[];
  readonly #layout: Layout;
  readonly #registry: SchemaRegistry | undefined;
  readonly #writers: Map<number, AvroSchema | null>;

  private constructor(
    fields: readonly Field[],
    layout: Layout,
    registry: SchemaRegistry | undefined,
    writers: Map<number, AvroSchema | null>,
  ) {
    this.fields = fields;
    this.#layout = layout;
    this.#registry = registry;
    this.#writers = writers;
  }

  static async from(options: DecoderOptions, properties: Properties, access: Access, signal: AbortSignal) {
    const registry = await SchemaRegistry.from(properties, access);
    const writers = new Map<number, AvroSchema | null>();
    const sources = { properties, registry, writers, signal };
    const [key, value] = [await formatOf("key", options.key, sources), await formatOf("value", options.value, sources)];
    if (key.kind === "ignored" && value.kind === "ignored")
      throw invalid("Both the key and the value are ignored. Give a spec for at least one.");
    const envelope = [
      { part: "partition" as const, name: options.partitionColumn },
      ...(Object.keys(ENVELOPE) as EnvelopePart[]).map((part) => ({
        part,
        name: properties.exact(`transept.${part}.column.name`) ?? envelopeColumn(part).name,
      })),
    ].flatMap(({ part, name }) => (name ? [{ part, field: { name, type: ENVELOPE[part].type } }] : []));
    const fields = [...envelope.map(({ field }) => field), ...key.fields, ...value.fields];
    requireDistinctNames(namesOf(fields));
    const checksCrcs = properties.isOn("check.crcs");
    const layout = { envelope: envelope.map(({ part }) => part), key, value, policy: options.policy, checksCrcs };
    return new MessageDecoder(fields, layout, registry, writers);
  }

  async *decode(runs: readonly Run[], context: Context): AsyncGenerator<Decoded & { readonly runs: readonly Run[] }> {
    const [tasks, receivedMillis] = [intoTasks(runs), Date.now()];
    const started: Promise<Decoded>[] = [];
    for (const [at, task] of tasks.entries()) {
      for (const next of tasks.slice(at + started.length, at + context.pool.workers + 1)) {
        const decoding = this.#decodeTask(next, receivedMillis, context);
        // It is not awaited if an earlier one fails.
        decoding.catch(() => undefined);
        started.push(decoding);
      }
      yield { ...(await (started.shift() as Promise<Decoded>)), runs: task };
    }
  }

  #decodeTask(fetched: readonly Run[], receivedMillis: number, context: Context): Promise<Decoded> {
    const length = fetched.reduce((sum, run) => sum + run.bytes.length, 0);
    // A compressed batch may be of any size inside.
    const cost = fetched.some((run) => run.isCompressed) ? POOL_THRESHOLD : length / BYTES_PER_COST;
    return context.withScratch(async (borrow) => {
      const shared = borrow<Uint8Array>(Uint8Array, length);
      let end = 0;
      const runs = fetched.map((run) => {
        setBytes(shared, run.bytes, end);
        end += run.bytes.length;
        return { ...run, bytes: shared.subarray(end - run.bytes.length, end) };
      });
      for (;;) {
        const decoded = await context.run(decodeMessagesKernel, { layout: this.#layout, runs, receivedMillis }, cost);
        if (decoded.missingSchemas.length === 0) return decoded;
        for (const id of decoded.missingSchemas) await this.#learn(id, context.signal);
      }
    });
  }

  async #learn(id: number, signal: AbortSignal): Promise<void> {
    if (this.#writers.has(id)) return;
    const texts = await retrying(() => (this.#registry as SchemaRegistry).byId(id, signal), signal);
    this.#writers.set(id, texts === undefined ? null : parseAvroSchema(texts));
  }
}
