import { pastLimit } from "../../errors/limits.js";
import type { Pool } from "../engine/pool.js";
import { type AnyRelation, loadedBytes, release, retain } from "../engine/relation.js";

const MOST_TABLES = 100_000;

/** Relations kept alive under keys: the published tables, or a session's names, or its handles. */
export class Shelf {
  readonly #relations = new Map<string, AnyRelation>();
  readonly #pool: Pool;
  #isClosed = false;

  constructor(pool: Pool) {
    this.#pool = pool;
  }

  get(key: string): AnyRelation | undefined {
    return this.#relations.get(key);
  }

  entries(): [string, AnyRelation][] {
    return [...this.#relations];
  }

  /** Replaces whatever had the key. A closed shelf keeps nothing, since a request may outlast its session. */
  put(key: string, relation: AnyRelation): void {
    if (this.#isClosed) return;
    if (this.#relations.size >= MOST_TABLES && !this.#relations.has(key))
      throw pastLimit(MOST_TABLES, "published, saved or held tables", "Drop or close those that are not in use");
    retain(relation);
    this.remove(key);
    this.#relations.set(key, relation);
  }

  /** Says whether the key was in use. */
  remove(key: string): boolean {
    const relation = this.#relations.get(key);
    if (relation === undefined) return false;
    this.#relations.delete(key);
    release(relation);
    this.#pool.collector.noteDrop(loadedBytes(relation));
    return true;
  }

  close(): void {
    this.#isClosed = true;
    for (const key of [...this.#relations.keys()]) this.remove(key);
  }
}
