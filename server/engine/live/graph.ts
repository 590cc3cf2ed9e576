import { setImmediate as nextTurn } from "node:timers/promises";
import { asTick } from "../../../workers/columns/memory.js";

/** It calls `onApplied` once every table shows the change, and may go on to tidy up. */
type Tick<Member> = (due: ReadonlySet<Member>, onApplied: () => void) => Promise<void>;

/** Live tables that are connected, and so tick together. Tables of different graphs never wait for each other. */
export class Graph<Member> {
  #mergedInto: Graph<Member> | undefined;
  #lastTurn: Promise<unknown> = Promise.resolve();
  #nextTick: { readonly due: Set<Member>; readonly done: Promise<void> } | undefined;

  /** The graph of a table with these parents. Work already queued on each of theirs comes first. */
  static merge<Member>(graphs: readonly Graph<Member>[]): Graph<Member> {
    const roots = [...new Set(graphs.map((graph) => graph.#root()))];
    if (roots.length === 1) return roots[0];
    const merged = new Graph<Member>();
    merged.#lastTurn = Promise.all(roots.map((root) => root.#lastTurn));
    for (const root of roots) root.#mergedInto = merged;
    return merged;
  }

  /** Runs `work` when no tick, and no other such work, is under way. It must not wait for a turn itself. */
  takeTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const root = this.#root();
    const result = root.#lastTurn.then(work);
    root.#lastTurn = result.then(
      () => undefined,
      () => undefined,
    );
    return result;
  }

  /** Adds a member to the next tick. All that become due while a tick runs share the one after it. */
  schedule(member: Member, tick: Tick<Member>): Promise<void> {
    const root = this.#root();
    if (root.#nextTick === undefined) {
      const due = new Set<Member>();
      const done = new Promise<void>((resolve, reject) => {
        const turn = root.takeTurn(async () => {
          // Calls that have already arrived get to join in.
          await nextTurn();
          root.#nextTick = undefined;
          await asTick(() => tick(due, resolve));
        });
        turn.catch(reject);
      });
      root.#nextTick = { due, done };
    }
    root.#nextTick.due.add(member);
    return root.#nextTick.done;
  }

  #root(): Graph<Member> {
    if (this.#mergedInto === undefined) return this;
    this.#mergedInto = this.#mergedInto.#root();
    return this.#mergedInto;
  }
}
