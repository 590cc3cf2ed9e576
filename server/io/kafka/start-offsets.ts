/** Where in each partition a table starts. */
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { Group } from "./group.js";
import type { Topic } from "./topic.js";

const EVERY_PARTITION = -1;
const [BEGINNING, DONT_SEEK, END] = [-1, -2, -3];

export interface Seeking {
  /** With none, all of them. */
  readonly partitions: readonly number[];
  readonly offsets: ReadonlyMap<number, number>;
  /** For a partition that does not seek, and has no committed offset. */
  readonly reset: "latest" | "earliest" | "none";
}

export async function startOffsets(topic: Topic, group: Group | undefined, { partitions, offsets, reset }: Seeking) {
  await topic.refresh();
  const all = topic.partitions;
  const ofTopic = `of the topic ${JSON.stringify(topic.name)}`;
  const named = [...partitions, ...[...offsets.keys()].filter((partition) => partition !== EVERY_PARTITION)];
  const stray = named.find((partition) => !all.includes(partition));
  if (stray !== undefined) throw invalid(`There is no partition ${stray} ${ofTopic}. Choose from 0 to ${all.at(-1)}.`);
  const chosen = all.filter((partition) => partitions.length === 0 || partitions.includes(partition));
  const seekOf = (partition: number): number => offsets.get(partition) ?? offsets.get(EVERY_PARTITION) ?? DONT_SEEK;
  // Before the ends, so that no committed offset can be past them.
  const committed = await group?.committed(chosen);
  const [firsts, ends] = await Promise.all([topic.offsetsAt("beginning", chosen), topic.offsetsAt("end", chosen)]);

  const startOf = (partition: number): number => {
    const [first, end, seek] = [firsts.get(partition) as number, ends.get(partition) as number, seekOf(partition)];
    if (seek === BEGINNING || seek === END) return seek === END ? end : first;
    const offset = seek === DONT_SEEK ? committed?.get(partition) : seek;
    if (offset !== undefined && offset >= first && offset <= end) return offset;
    if (seek !== DONT_SEEK)
      throw new TranseptError(
        "OUT_OF_RANGE",
        `There is no offset ${seek} in partition ${partition} ${ofTopic}. Choose from ${first} to ${end}.`,
      );
    if (reset !== "none") return reset === "latest" ? end : first;
    throw new TranseptError(
      "FAILED_PRECONDITION",
      `Partition ${partition} ${ofTopic} has no committed offset to start from, and auto.offset.reset is none. Give an offset.`,
    );
  };
  return { starts: new Map(chosen.map((partition) => [partition, startOf(partition)])), ends };
}
