/**
 * Work that several tasks take from as they go. Cores seldom run at one speed, so with equal shares all would wait for
 * the slowest; and more, smaller tasks would each compile their loop again.
 */
import type { RowRange } from "./kernel.js";

/** Items, mostly rows, numbered from 0. Every task gets the same backlog. */
export interface Backlog {
  readonly size: number;
  readonly tasks: number;
  /** No range is shorter, but for a task's last. */
  readonly leastTaken: number;
  /** A task ends once it has taken this many, to let other requests in. */
  readonly mostTaken: number;
  /** The first item that no task has taken. */
  readonly next: Uint32Array;
}

/** The ranges that fall to this task, in ascending order. They start long, and shrink so that the tasks end together. */
export function* takeRanges({ size, tasks, leastTaken, mostTaken, next }: Backlog): Generator<RowRange> {
  for (let room = mostTaken; room > 0; ) {
    const start = Atomics.load(next, 0);
    if (start === size) return;
    const wanted = tasks === 1 ? size : Math.max(leastTaken, Math.floor((size - start) / (tasks * 2)));
    const end = Math.min(size, start + Math.min(wanted, room));
    if (Atomics.compareExchange(next, 0, start, end) !== start) continue;
    room -= end - start;
    yield { start, end };
  }
}
