/** A Kafka topic as a live table. */
import { TranseptError } from "../../../errors/transept-error.js";
import type { Rejection } from "../../../workers/codecs/kafka/decode.js";
import type { Run } from "../../../workers/codecs/kafka/record-batches.js";
import type { Context } from "../../engine/context.js";
import { createFeed, type Feed } from "../../engine/sources/feed.js";
import { Table } from "../../engine/table.js";
import type { Access } from "../access.js";
import { Cluster } from "./cluster.js";
import { retrying } from "./failures.js";
import { Group } from "./group.js";
import { type DecoderOptions, MessageDecoder } from "./message-decoder.js";
import { Progress } from "./progress.js";
import { Properties } from "./properties.js";
import { createSideTables, type SideTables } from "./side-tables.js";
import { type Seeking, startOffsets } from "./start-offsets.js";
import { Topic } from "./topic.js";
import { fetchSettings, TopicReader } from "./topic-reader.js";

/** Long enough for a new cluster to make its topic of offsets, or to elect a leader. */
const STARTING_MILLIS = 10_000;

export interface ConsumerOptions extends DecoderOptions, Omit<Seeking, "reset"> {
  readonly properties: Readonly<Record<string, string>>;
  readonly topic: string;
  readonly retention: "append" | "blink";
}

/** The side tables last as long as the feed does. Whoever wants one for longer must retain it. */
export type Consumer = Feed & SideTables["tables"];

function malformedMessage(topic: string, { partition, offset, error }: Rejection): TranseptError {
  return new TranseptError(
    "INVALID_ARGUMENT",
    `The message at offset ${offset} of partition ${partition} of the topic ${JSON.stringify(topic)} cannot be ` +
      `read. ${error}. Change the spec, or have on_error (onError) skip such messages or keep them as dead letters.`,
  );
}

/** The offset that follows what was decoded, in each partition. Decoding may have stopped at a malformed message. */
function offsetsAfter(runs: readonly Run[], stop: Rejection | undefined): Map<number, number> {
  const offsets = new Map<number, number>();
  for (const { partition, next } of runs) {
    if (partition === stop?.partition && next > stop.offset) return offsets.set(partition, stop.offset);
    offsets.set(partition, next);
  }
  return offsets;
}

async function startConsumer(
  options: ConsumerOptions,
  properties: Properties,
  cluster: Cluster,
  access: Access,
  context: Context,
): Promise<Consumer> {
  const topic = new Topic(options.topic, cluster, properties);
  const groupId = properties.text("group.id");
  const group = groupId === undefined ? undefined : new Group(groupId, topic);
  const [commits, intervalMillis] = [
    properties.isOn("enable.auto.commit"),
    properties.number("auto.commit.interval.ms", 5000),
  ];
  const reset = properties.choice("auto.offset.reset", ["latest", "earliest", "none"]);
  const settings = fetchSettings(properties);
  const decoder = await MessageDecoder.from(options, properties, access, context.signal);
  const { starts, ends } = await retrying(
    () => startOffsets(topic, group, { ...options, reset }),
    context.signal,
    STARTING_MILLIS,
  );

  const progress = new Progress(topic.name, starts);
  const sides = await createSideTables(context);
  await sides.addPartitions(starts.keys());
  const onNewPartitions = (added: ReadonlyMap<number, number>): Promise<void> => {
    progress.advance(added);
    return sides.addPartitions(added.keys());
  };
  const reader = new TopicReader(topic, {
    ...settings,
    starts,
    ends,
    ...(options.partitions.length === 0 && { onNewPartitions }),
  });

  /** Runs after the tick that shows all the rows yielded so far, unless the table has stopped by then. */
  const onceShown = (work: () => void): void =>
    void feed.table.between(async () => void (feed.signal.aborted || work()));

  async function* produce(pumping: Context): AsyncGenerator<Table> {
    for await (const runs of reader.read(pumping.signal)) {
      progress.throwIfRefused();
      for await (const decoded of decoder.decode(runs, pumping)) {
        const stop = options.policy === "fail" ? decoded.rejections.at(0) : undefined;
        if (stop === undefined) await sides.noteRejections(decoded);
        yield new Table(decoder.fields, decoded.size, decoded.columns);
        const offsets = offsetsAfter(decoded.runs, stop);
        onceShown(() => progress.advance(offsets));
        if (stop !== undefined) throw malformedMessage(topic.name, stop);
      }
      onceShown(() => progress.reportLag(reader.ends));
    }
  }

  const feed = await createFeed({ fields: decoder.fields, retention: options.retention, produce }, context);
  let committing: Promise<void> | undefined;
  feed.signal.addEventListener("abort", async () => {
    progress.stop();
    for (const table of Object.values(sides.tables)) table.release();
    await committing;
    cluster.close();
  });
  const start = (): void => {
    if (feed.signal.aborted) return;
    feed.start();
    progress.reportLag(ends);
    if (group !== undefined && commits) committing = progress.keepCommitting({ group, intervalMillis }, feed.signal);
  };
  return { ...feed, ...sides.tables, start };
}

/** Checks everything, and fixes the offsets to start from, before it gives the table. The caller holds that. */
export async function consume(options: ConsumerOptions, access: Access, context: Context): Promise<Consumer> {
  const properties = new Properties(options.properties);
  const cluster = await Cluster.from(properties, access);
  const giveUp = (): void => cluster.close();
  context.signal.addEventListener("abort", giveUp);
  try {
    return await startConsumer(options, properties, cluster, access, context);
  } catch (caught) {
    giveUp();
    context.signal.throwIfAborted();
    throw caught;
  } finally {
    context.signal.removeEventListener("abort", giveUp);
  }
}
