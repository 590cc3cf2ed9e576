/** What the cluster says of one topic: its partitions, their leaders and their offsets. */
import { type Broker, listOffsetsV7, metadataV12, protocolErrors, ResponseError } from "@platformatic/kafka";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import { addressOf, type Cluster } from "./cluster.js";
import { notYet, refusal } from "./failures.js";
import type { Properties } from "./properties.js";

const NAME = /^[\w.-]{1,249}$/;
/** A broker hears of a new topic a moment after it is made, and one that restarts may lag for longer. */
const MILLIS_UNTIL_MISSING = { atFirst: 1000, later: 5000 };
const CONSUMER = -1;
const TIMESTAMP_OF = { beginning: -2n, end: -1n };
export const ANY_EPOCH = -1;

export class Topic {
  readonly name: string;
  readonly cluster: Cluster;
  /** As the protocol numbers it. */
  readonly isolationLevel: 0 | 1;
  #id = "";
  #leaders = new Map<number, Broker | undefined>();
  #brokers: readonly Broker[] = [];
  #missingSince: number | undefined;

  constructor(name: string, cluster: Cluster, properties: Properties) {
    if (!NAME.test(name))
      throw invalid(`${JSON.stringify(name)} is not a topic's name. Those have only letters, digits and . _ -`);
    this.name = name;
    this.cluster = cluster;
    const isolation = properties.choice("isolation.level", ["read_uncommitted", "read_committed"]);
    this.isolationLevel = isolation === "read_committed" ? 1 : 0;
  }

  get id(): string {
    return this.#id;
  }

  get partitions(): number[] {
    return [...this.#leaders.keys()].sort((a, b) => a - b);
  }

  get brokers(): readonly Broker[] {
    return this.#brokers;
  }

  /** The partitions of each leader, in the order given. Those that have none for now are left out. */
  byLeader(partitions: Iterable<number>): Map<Broker, number[]> {
    const led = new Map<Broker, number[]>();
    for (const partition of partitions) {
      const leader = this.#leaders.get(partition);
      if (leader === undefined) continue;
      if (!led.has(leader)) led.set(leader, []);
      led.get(leader)?.push(partition);
    }
    return led;
  }

  async refresh(): Promise<void> {
    const { brokers, topics } = await this.cluster.askAny(this.#brokers, (connection) =>
      metadataV12.api.async(connection, [this.name], false).catch((caught: unknown) => {
        // One partition without a leader should not hide the rest.
        if (caught instanceof ResponseError) return caught.response as metadataV12.MetadataResponse;
        throw caught;
      }),
    );
    const [{ errorCode, topicId, partitions }] = topics;
    if (errorCode === protocolErrors.UNKNOWN_TOPIC_OR_PARTITION.code) throw this.#missing();
    if (errorCode !== 0) throw refusal(errorCode, brokers.map(addressOf).join(", "));
    if (this.#id !== "" && this.#id !== topicId) throw this.#deleted();
    [this.#id, this.#brokers, this.#missingSince] = [topicId, brokers, undefined];
    this.#leaders = new Map(
      partitions.map(({ partitionIndex, leaderId }) => [
        partitionIndex,
        brokers.find(({ nodeId }) => nodeId === leaderId),
      ]),
    );
  }

  async offsetsAt(place: keyof typeof TIMESTAMP_OF, partitions: readonly number[]): Promise<Map<number, number>> {
    const asking = [...this.byLeader(partitions)].map(([leader, led]) => {
      const wanted = led.map((partitionIndex) => ({
        partitionIndex,
        currentLeaderEpoch: ANY_EPOCH,
        timestamp: TIMESTAMP_OF[place],
      }));
      return this.cluster.ask(leader, (connection) =>
        listOffsetsV7.api.async(connection, CONSUMER, this.isolationLevel, [{ name: this.name, partitions: wanted }]),
      );
    });
    const found = (await Promise.all(asking)).flatMap(({ topics }) => topics[0].partitions);
    if (found.length < partitions.length)
      throw notYet(`A partition of the topic ${JSON.stringify(this.name)} has no leader. Start its broker.`);
    return new Map(found.map(({ partitionIndex, offset }) => [partitionIndex, Number(offset)]));
  }

  #deleted(): TranseptError {
    return new TranseptError(
      "NOT_FOUND",
      `The topic ${JSON.stringify(this.name)} was deleted while it was being read. Consume it afresh.`,
    );
  }

  #missing(): TranseptError {
    const message = `There is no Kafka topic ${JSON.stringify(this.name)}. Check its name, or create it first.`;
    this.#missingSince ??= performance.now();
    const isKnown = this.#id !== "";
    if (performance.now() - this.#missingSince < MILLIS_UNTIL_MISSING[isKnown ? "later" : "atFirst"])
      return notYet(message);
    return isKnown ? this.#deleted() : new TranseptError("NOT_FOUND", message);
  }
}
