/** How far a table has got in its topic: committed to its group, and published as its lag. */
import { setTimeout as sleep } from "node:timers/promises";
import { KAFKA_LAG } from "../../engine/measurements.js";
import { mayPass } from "./failures.js";
import type { Group } from "./group.js";

export interface Committing {
  readonly group: Group;
  readonly intervalMillis: number;
}

export class Progress {
  readonly #topic: string;
  /** The offset after the last message that the table has shown. */
  readonly #shown: Map<number, number>;
  #hasMoved = true;
  #isStopped = false;
  #failure: unknown;

  constructor(topic: string, starts: ReadonlyMap<number, number>) {
    this.#topic = topic;
    this.#shown = new Map(starts);
  }

  advance(offsets: ReadonlyMap<number, number>): void {
    for (const [partition, offset] of offsets) this.#shown.set(partition, offset);
    this.#hasMoved ||= offsets.size > 0;
  }

  reportLag(ends: ReadonlyMap<number, number>): void {
    let lag = 0;
    for (const [partition, end] of ends) lag += Math.max(0, end - (this.#shown.get(partition) ?? end));
    if (!this.#isStopped) this.#publish(lag);
  }

  stop(): void {
    this.#isStopped = true;
    this.#publish(undefined);
  }

  /** Commits now and then until the signal aborts, and then once more. */
  async keepCommitting({ group, intervalMillis }: Committing, signal: AbortSignal): Promise<void> {
    while (await sleep(intervalMillis, true, { signal }).catch(() => false)) await this.#commit(group);
    await this.#commit(group);
  }

  /** A commit was refused for good, and whoever counts on the group's offsets must hear of it. */
  throwIfRefused(): void {
    if (this.#failure !== undefined) throw this.#failure;
  }

  async #commit(group: Group): Promise<void> {
    if (!this.#hasMoved) return;
    this.#hasMoved = false;
    try {
      await group.commit(this.#shown);
    } catch (caught) {
      this.#hasMoved = true;
      if (!mayPass(caught)) this.#failure = caught;
    }
  }

  #publish(lag: number | undefined): void {
    KAFKA_LAG.publish({ consumer: this, topic: this.#topic, lag });
  }
}
