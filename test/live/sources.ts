/** Input tables that change at random, each with a model of what it should hold. */
import type { Database, Table } from "transept";
import { type PlainTable, toArrowTable } from "../support/plain-tables.js";

/** Every column but `Id` has nulls. `K` and `G` have more values in a larger table, and `C` always has few. */
export const SCHEMA: PlainTable["schema"] = [
  ["Id", "int32"],
  ["K", "string"],
  ["C", "string"],
  ["G", "int32"],
  ["V", "int64"],
  ["X", "float64"],
  ["B", "bool"],
  ["T", "timestamp"],
];

export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  below(bound: number): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    const mixed = Math.imul(this.#state ^ (this.#state >>> 16), 0x21f0aaad);
    const again = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((again ^ (again >>> 15)) >>> 0) % bound;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }
}

function randomValue(name: string, random: Random, scale: number) {
  // Instants are slow to write and read as text, so a large table has few.
  if (random.below(8) === 0 || (name === "T" && random.below(scale) > 100)) return null;
  const keys = Math.ceil(scale / 3);
  switch (name) {
    case "K":
      return `${random.pick(["k", "é"])}${random.below(Math.ceil(keys / 2))}`;
    case "C":
      return random.pick(["north", "south", "", "日本"]);
    case "G":
      return random.below(keys) - 1;
    case "V":
      return random.below(25) - 8;
    case "X":
      // Square roots, so that sums round and never cancel.
      if (random.below(12) === 0) return random.pick(["NaN", "Infinity", "-Infinity", 1e100, 0]);
      return random.pick([2, 3, 5, 7, 11, 13].map(Math.sqrt)) * random.pick([1, 1000, -Math.PI]);
    case "B":
      return random.below(2) === 0;
    default:
      return `2024-01-01T00:00:0${random.below(10)}.00000000${1 + random.below(3)}Z`;
  }
}

export class RandomSource {
  readonly table: Table;
  readonly #random: Random;
  readonly #isKeyed: boolean;
  readonly #scale: number;
  readonly #rows = new Map<number, unknown[]>();

  /** `scale` is about the most rows in one change. */
  constructor(db: Database, random: Random, isKeyed: boolean, scale: number) {
    this.#random = random;
    this.#isKeyed = isKeyed;
    this.#scale = scale;
    const initTable = db.fromArrow(this.#adding(random.below(4) === 0 ? 0 : scale));
    this.table = db.inputTable({ initTable, keyCols: isKeyed ? "Id" : [] });
  }

  get expected(): PlainTable {
    return { schema: SCHEMA, rows: [...this.#rows.values()] };
  }

  /** One change, or several that race into a tick. Those touch different keys, since their order is not fixed. */
  async change(isFull: boolean): Promise<void> {
    const random = this.#random;
    const count = isFull ? this.#scale : 1 + random.below(random.pick([2, 12]));
    const kind = this.#isKeyed ? random.pick(isFull ? ["both"] : ["add", "add", "edit", "delete", "both"]) : "add";
    const calls = [];
    const deleted = new Set<number>();
    if (kind === "delete" || kind === "both") {
      const isAll = kind === "delete" && random.below(4) === 0;
      const ids = isAll ? [...this.#rows.keys()] : Array.from({ length: count }, () => this.#someId());
      for (const id of ids) this.#rows.delete(id);
      for (const id of ids) deleted.add(id);
      calls.push(this.table.delete(toArrowTable({ schema: SCHEMA.slice(0, 1), rows: ids.map((id) => [id]) })));
    }
    if (kind !== "delete") {
      const only = kind === "edit" ? 1 + random.below(SCHEMA.length - 1) : undefined;
      calls.push(this.table.add(this.#adding(count, deleted, only)));
    }
    await Promise.all(calls);
  }

  #someId(): number {
    return this.#random.below(this.#scale * 2);
  }

  /** New rows and replacements. With `only`, just replacements that differ in that one column. */
  #adding(count: number, avoided = new Set<number>(), only?: number) {
    const rows = [];
    for (let made = 0; made < count; made++) {
      const id = this.#isKeyed ? this.#someId() : this.#rows.size;
      const old = this.#rows.get(id);
      if (avoided.has(id) || (only !== undefined && old === undefined)) continue;
      const row = SCHEMA.map(([name], at) => {
        if (at === 0) return id;
        return only === undefined || only === at ? randomValue(name, this.#random, this.#scale) : old[at];
      });
      this.#rows.set(id, row);
      rows.push(row);
    }
    return toArrowTable({ schema: SCHEMA, rows });
  }
}
