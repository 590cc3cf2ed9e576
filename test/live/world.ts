/**
 * Random sources with operations on them. Each step is held to the same step over snapshots of its own inputs, which
 * proves a whole chain, also where the order in its middle depends on history.
 */
import type { Table as ArrowTable } from "apache-arrow";
import type { Database, Table } from "transept";
import { expect } from "vitest";
import { expectSameTable, fetchPlain, type PlainTable, toPlainTable } from "../support/plain-tables.js";
import { CheckedCopy } from "./checked-copy.js";
import type { LiveOperation } from "./operation.js";
import { Random, RandomSource } from "./sources.js";

export interface Node {
  readonly label: string;
  readonly table: Table;
}

interface Derived extends Node {
  readonly operation: LiveOperation;
  readonly inputs: readonly [Node, Node];
  readonly copy: CheckedCopy;
}

/** The live table with the columns of the recomputed one, in their order and under their names. */
function matchColumns(live: ArrowTable, fresh: ArrowTable, entry: string): PlainTable {
  const keysOf = ({ schema }: ArrowTable) => {
    const keys = schema.fields.map((field) => field.metadata.get(entry) ?? `named ${field.name}`);
    // Several aggregations give several columns of one key.
    return keys.map((key, at) => `${key} #${keys.slice(0, at).filter((earlier) => earlier === key).length}`);
  };
  const [liveKeys, freshKeys] = [keysOf(live), keysOf(fresh)];
  expect(liveKeys).toEqual(expect.arrayContaining(freshKeys));
  const { schema, rows } = toPlainTable(live);
  for (const [at, key] of liveKeys.entries()) {
    if (!freshKeys.includes(key))
      expect(
        rows.filter((row) => row[at] !== null),
        `the column of ${key}`,
      ).toEqual([]);
  }
  const positions = freshKeys.map((key) => liveKeys.indexOf(key));
  return {
    schema: positions.map((at, index) => [fresh.schema.fields[index].name, schema[at][1]]),
    rows: rows.map((row) => positions.map((at) => row[at])),
  };
}

export class World {
  readonly random: Random;
  readonly #db: Database;
  readonly #seed: number;
  readonly #scale: number;
  readonly #sources: (Node & { source: RandomSource })[] = [];
  readonly #derived: Derived[] = [];
  #ticks = 0;

  constructor(db: Database, seed: number, scale: number) {
    this.random = new Random(seed);
    this.#db = db;
    this.#seed = seed;
    this.#scale = scale;
  }

  source(label: string, isKeyed: boolean): Node {
    const source = new RandomSource(this.#db, this.random, isKeyed, this.#scale);
    const node = { label, table: source.table, source };
    this.#sources.push(node);
    return node;
  }

  async derive(operation: LiveOperation, input: Node, other: Node): Promise<Node> {
    const label = `${operation.name}(${input.label}${operation.apply.length > 1 ? `, ${other.label}` : ""})`;
    return this.#blaming(label, async () => {
      const table = await operation.apply(input.table, other.table, this.#db);
      const copy = new CheckedCopy(table);
      await copy.current();
      const derived: Derived = {
        label,
        table,
        operation,
        copy,
        inputs: [input, operation.apply.length > 1 ? other : input],
      };
      this.#derived.push(derived);
      return derived;
    });
  }

  /** Changes some of the sources, all at once so that they share a tick. */
  async tick(isFull = false): Promise<void> {
    this.#ticks++;
    const changing = this.#sources.filter(() => isFull || this.random.below(4) > 0);
    await Promise.all(changing.map(({ source }) => source.change(isFull)));
  }

  async check(): Promise<void> {
    const snapshots = new Map<Node, Promise<Table>>();
    const snapshotOf = (node: Node) => snapshots.get(node) ?? snapshots.set(node, node.table.snapshot()).get(node);
    const outcomes = await Promise.allSettled([
      ...this.#sources.map(({ label, table, source }) =>
        this.#blaming(label, async () => expectSameTable(await fetchPlain(table), source.expected)),
      ),
      ...this.#derived.map((node) =>
        this.#blaming(node.label, async () => this.#checkDerived(node, await Promise.all(node.inputs.map(snapshotOf)))),
      ),
    ]);
    // The earliest is the cause of any that follow it.
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  }

  async close(): Promise<void> {
    await Promise.all(this.#derived.map((node) => node.copy.close()));
    await Promise.all([...this.#derived, ...this.#sources].map((node) => node.table.close()));
  }

  async #checkDerived({ table, operation, copy }: Derived, [input, other]: Table[]): Promise<void> {
    const { recompute = operation.apply, columnKey, unordered } = operation;
    const [live, fresh] = await Promise.all([table.toArrow(), (await recompute(input, other, this.#db)).toArrow()]);
    const actual = columnKey === undefined ? toPlainTable(live) : matchColumns(live, fresh, columnKey);
    expectSameTable(actual, { ...toPlainTable(fresh), unordered });
    const [copied, fetched] = [await copy.current(), columnKey === undefined ? actual : toPlainTable(live)];
    if (JSON.stringify(copied) !== JSON.stringify(fetched)) expect(copied, "a subscriber's copy").toEqual(fetched);
  }

  async #blaming<Result>(label: string, work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (caught) {
      caught.message = `${label}, after tick ${this.#ticks} with LIVE_SEED=${this.#seed}: ${caught.message}`;
      throw caught;
    }
  }
}
