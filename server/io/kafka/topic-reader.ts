/** Fetches a topic's partitions from their leaders. It keeps its own offsets, so an outage loses and repeats nothing. */
import { setTimeout as sleep } from "node:timers/promises";
import { type Broker, protocolErrors } from "@platformatic/kafka";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import { type Run, runsOf } from "../../../workers/codecs/kafka/record-batches.js";
import { addressOf } from "./cluster.js";
import { mayPass, refusal } from "./failures.js";
import { type FetchedPartition, sendFetch } from "./fetch.js";
import type { Properties } from "./properties.js";
import { ANY_EPOCH, type Topic } from "./topic.js";

const [NO_SESSION, WHOLE_REQUEST] = [0, -1];
const MOST_BACKOFF_MILLIS = 1000;

export function fetchSettings(properties: Properties) {
  const waitMillis = properties.number("fetch.max.wait.ms", 500);
  if (waitMillis >= properties.number("request.timeout.ms", 30_000))
    throw invalid("The Kafka property fetch.max.wait.ms must be less than request.timeout.ms.");
  return {
    waitMillis,
    leastBytes: properties.number("fetch.min.bytes", 1),
    mostBytes: properties.number("fetch.max.bytes", 8 << 20),
    mostPartitionBytes: properties.number("max.partition.fetch.bytes", 2 << 20),
    refreshMillis: properties.number("metadata.max.age.ms", 3000),
    backoffMillis: properties.number("retry.backoff.ms", 100),
  };
}

export interface ReaderOptions extends ReturnType<typeof fetchSettings> {
  readonly starts: ReadonlyMap<number, number>;
  readonly ends: ReadonlyMap<number, number>;
  /** Told of partitions that the topic gains, before they are read. Without it they are not. */
  onNewPartitions?(starts: ReadonlyMap<number, number>): Promise<void>;
}

interface Fetch {
  readonly partitions: readonly number[];
  readonly outcome: Promise<{ readonly leader: string; readonly runs: Run[]; readonly failure?: unknown }>;
}

export class TopicReader {
  /** The offset after each partition's last readable message, as of its latest fetch. */
  readonly ends: Map<number, number>;
  readonly #topic: Topic;
  readonly #options: ReaderOptions;
  /** The offset to fetch next. A partition that gave something goes last, so that a full fetch starves none. */
  readonly #positions: Map<number, number>;
  readonly #fetches = new Map<string, Fetch>();
  #refreshAt: number;
  #setbacks = 0;

  constructor(topic: Topic, options: ReaderOptions) {
    this.#topic = topic;
    this.#options = options;
    this.#positions = new Map(options.starts);
    this.ends = new Map(options.ends);
    this.#refreshAt = performance.now() + options.refreshMillis;
  }

  /** What each fetch gives, which may be nothing. Each leader is one fetch ahead of the caller, and no more. */
  async *read(signal: AbortSignal): AsyncGenerator<Run[]> {
    for (;;) {
      signal.throwIfAborted();
      if (performance.now() >= this.#refreshAt) await this.#refresh();
      this.#startFetches(signal);
      if (this.#fetches.size === 0) {
        await this.#backOff(signal);
        continue;
      }
      const { leader, runs, failure } = await Promise.race([...this.#fetches.values()].map(({ outcome }) => outcome));
      this.#fetches.delete(leader);
      if (runs.length > 0 && failure === undefined) this.#startFetches(signal);
      yield runs;
      if (failure !== undefined && !mayPass(failure)) throw failure;
    }
  }

  /** Waits longer each time, and has the leaders looked up again. */
  async #backOff(signal: AbortSignal): Promise<void> {
    const least = this.#options.backoffMillis;
    const millis = Math.max(least, Math.min(least * 2 ** this.#setbacks++, MOST_BACKOFF_MILLIS));
    await sleep(millis, undefined, { signal }).catch(() => undefined);
    this.#refreshAt = 0;
  }

  async #refresh(): Promise<void> {
    const { refreshMillis, onNewPartitions } = this.#options;
    this.#refreshAt = performance.now() + refreshMillis;
    try {
      await this.#topic.refresh();
      const added = this.#topic.partitions.filter((partition) => !this.#positions.has(partition));
      if (onNewPartitions === undefined || added.length === 0) return;
      const starts = await this.#topic.offsetsAt("beginning", added);
      await onNewPartitions(new Map([...starts].sort(([a], [b]) => a - b)));
      for (const [partition, offset] of starts) this.#positions.set(partition, offset);
    } catch (caught) {
      if (!mayPass(caught)) throw caught;
    }
  }

  #startFetches(signal: AbortSignal): void {
    // A partition whose leader has changed waits for the old one's answer, or its messages could come twice.
    const busy = new Set([...this.#fetches.values()].flatMap(({ partitions }) => partitions));
    const idle = [...this.#positions.keys()].filter((partition) => !busy.has(partition));
    for (const [broker, partitions] of this.#topic.byLeader(idle)) {
      if (!this.#fetches.has(addressOf(broker)))
        this.#fetches.set(addressOf(broker), { partitions, outcome: this.#fetch(broker, partitions, signal) });
    }
  }

  async #fetch(broker: Broker, wanted: readonly number[], signal: AbortSignal): Fetch["outcome"] {
    const leader = addressOf(broker);
    const runs: Run[] = [];
    try {
      const { errorCode, partitions } = await this.#send(broker, wanted);
      if (errorCode !== 0) throw refusal(errorCode, leader);
      for (const fetched of partitions) if (fetched.errorCode === 0) runs.push(...this.#take(fetched));
      const refused = partitions
        .filter((fetched) => fetched.errorCode !== 0)
        .map((each) => this.#refusal(each, leader));
      if (refused.length > 0) throw refused.find((error) => !mayPass(error)) ?? refused[0];
      this.#setbacks = 0;
      return { leader, runs };
    } catch (failure) {
      if (mayPass(failure)) await this.#backOff(signal);
      return { leader, runs, failure };
    }
  }

  #send(broker: Broker, wanted: readonly number[]) {
    const { waitMillis, leastBytes, mostBytes, mostPartitionBytes } = this.#options;
    const { cluster, id, isolationLevel } = this.#topic;
    const partitions = wanted.map((partition) => ({
      partition,
      fetchOffset: BigInt(this.#positions.get(partition) as number),
      partitionMaxBytes: mostPartitionBytes,
      currentLeaderEpoch: ANY_EPOCH,
      lastFetchedEpoch: ANY_EPOCH,
    }));
    const limits = [waitMillis, leastBytes, mostBytes, isolationLevel, NO_SESSION, WHOLE_REQUEST] as const;
    return cluster.ask(
      broker,
      (connection) => sendFetch(connection, ...limits, [{ topicId: id, partitions }], [], ""),
      "fetch",
    );
  }

  #take({ partition, records, aborted, highWatermark, lastStableOffset }: FetchedPartition): Run[] {
    this.ends.set(partition, this.#topic.isolationLevel === 1 ? lastStableOffset : highWatermark);
    const runs = runsOf(partition, this.#positions.get(partition) as number, records, aborted);
    if (runs.length === 0) return runs;
    this.#positions.delete(partition);
    this.#positions.set(partition, runs[runs.length - 1].next);
    return runs;
  }

  #refusal({ partition, errorCode }: FetchedPartition, leader: string): TranseptError {
    if (errorCode !== protocolErrors.OFFSET_OUT_OF_RANGE.code) return refusal(errorCode, leader);
    return new TranseptError(
      "DATA_LOSS",
      `Partition ${partition} of the topic ${JSON.stringify(this.#topic.name)} no longer has offset ` +
        `${this.#positions.get(partition)}, which was next: its messages were deleted before they were read. Consume it afresh.`,
    );
  }
}
