/** The offsets of a consumer group. The table never joins it, and so shares no partitions with its members. */
import { type Broker, type Connection, findCoordinatorV4, offsetCommitV8, offsetFetchV8 } from "@platformatic/kafka";
import { ANY_EPOCH, type Topic } from "./topic.js";

const GROUP_KEY = 0;
const NO_GENERATION = -1;

export class Group {
  readonly #id: string;
  readonly #topic: Topic;
  #coordinator: Broker | undefined;

  constructor(id: string, topic: Topic) {
    this.#id = id;
    this.#topic = topic;
  }

  /** Of those partitions that have one. */
  async committed(partitionIndexes: number[]): Promise<Map<number, number>> {
    const group = {
      groupId: this.#id,
      memberEpoch: NO_GENERATION,
      topics: [{ name: this.#topic.name, partitionIndexes }],
    };
    const { groups } = await this.#ask((connection) => offsetFetchV8.api.async(connection, [group], true));
    const known = groups[0].topics.flatMap(({ partitions }) => partitions).filter((each) => each.committedOffset >= 0n);
    return new Map(known.map(({ partitionIndex, committedOffset }) => [partitionIndex, Number(committedOffset)]));
  }

  async commit(offsets: ReadonlyMap<number, number>): Promise<void> {
    const partitions = [...offsets].map(([partitionIndex, offset]) => ({
      partitionIndex,
      committedOffset: BigInt(offset),
      committedLeaderEpoch: ANY_EPOCH,
      committedMetadata: "",
    }));
    const topics = [{ name: this.#topic.name, partitions }];
    await this.#ask((connection) => offsetCommitV8.api.async(connection, this.#id, NO_GENERATION, "", null, topics));
  }

  async #ask<Answer>(send: (connection: Connection) => Promise<Answer>): Promise<Answer> {
    const { cluster, brokers } = this.#topic;
    const find = (connection: Connection) => findCoordinatorV4.api.async(connection, GROUP_KEY, [this.#id]);
    const coordinator = this.#coordinator ?? (await cluster.askAny(brokers, find)).coordinators[0];
    // After a failure it is looked for again, since it may have moved.
    this.#coordinator = undefined;
    const answer = await cluster.ask(coordinator, send);
    this.#coordinator = coordinator;
    return answer;
  }
}
