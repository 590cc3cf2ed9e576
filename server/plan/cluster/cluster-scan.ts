import { TranseptError } from "../../../errors/transept-error.js";
import type { Field } from "../../../workers/columns/types.js";
import type { Context } from "../../engine/context.js";
import { type RowWiseStep, Scan } from "../../engine/scan.js";
import { Table } from "../../engine/table.js";
import type { Cluster } from "./cluster.js";
import { Job, type Link, linked, rowsIn, type Share } from "./job.js";

/** A table that is joined to another, or held by the driver for any other reason, has at most this many rows. */
const MOST_SMALL_ROWS = 10_000_000;
/** The driver holds this many shares while its client reads, however large the cluster. */
const MOST_SHARES_AHEAD = 4;

/** The rows of one source. A merge has several. */
export interface Branch {
  /** It has the branch's columns, and a part for each of the source's that no filter rules out. None is opened. */
  readonly outline: Scan;
  /** The rows of these parts of the source, in order. */
  sharesOf(places: readonly number[], job: Job): Promise<Share[]>;
  readonly links: readonly Link[];
}

/** Rows with equal `keys` are in one share. */
export interface Dealing {
  readonly keys: readonly string[];
  /** If the shares follow the rows of a table of those keys, its first column. */
  readonly order: object | undefined;
}

/** A branch whose source has no parts that a filter could skip. */
export function branchOf(fields: readonly Field[], shares: (job: Job) => Promise<Share[]>): Branch {
  return { outline: new Scan(fields, []), sharesOf: (_, job) => job.once(shares), links: [] };
}

/** A table whose rows only the nodes of a cluster read. The driver has a recipe for each share of them. */
export class ClusterScan extends Scan {
  readonly cluster: Cluster;
  readonly branches: readonly Branch[];
  readonly dealing: Dealing | undefined;

  constructor(cluster: Cluster, branches: readonly Branch[], dealing?: Dealing) {
    super(branches[0].outline.fields, [(context) => this.toTable(context)]);
    this.cluster = cluster;
    this.branches = branches;
    this.dealing = dealing;
  }

  async shares(job: Job): Promise<Share[]> {
    const byBranch = this.branches.map(async ({ outline, sharesOf, links }) =>
      (await sharesOf(outline.places, job)).map((share) => linked(share, ...links)),
    );
    return (await Promise.all(byBranch)).flat();
  }

  /** Each share with one more link. `step` is the same on the driver, where it gives the columns and skips parts. */
  async followedBy(link: Link, step: RowWiseStep, dealing: Dealing | undefined, context: Context) {
    const branches = this.branches.map(async (branch) => ({
      ...branch,
      outline: await branch.outline.through(step, context),
      links: [...branch.links, link],
    }));
    return new ClusterScan(this.cluster, await Promise.all(branches), dealing);
  }

  override async *each<Result>(context: Context, work: (part: Table) => Promise<Result>): AsyncGenerator<Result> {
    let isEmpty = true;
    for await (const table of this.#fetch((shares) => shares, context)) {
      isEmpty = false;
      yield await work(table);
    }
    if (isEmpty) yield await work(Table.empty(this.fields));
  }

  override async toTable(context: Context): Promise<Table> {
    const tables: Table[] = [];
    let rows = 0;
    for await (const table of this.each(context, async (part) => part)) {
      tables.push(table);
      rows += table.size;
      if (rows <= MOST_SMALL_ROWS) continue;
      throw new TranseptError(
        "FAILED_PRECONDITION",
        `This needs a whole table on the driver, as the right side of a join does, and the table has more than ${MOST_SMALL_ROWS.toLocaleString("en")} rows. Filter or aggregate it first, or put it on the left.`,
      );
    }
    return Table.concat(tables);
  }

  override async ends(end: "first" | "last", rows: number, context: Context): Promise<Table> {
    const op = { case: end === "first" ? "head" : "tail", value: { numRows: rows } } as const;
    const inTurn = <Item>(items: Item[]): Item[] => (end === "first" ? items : items.toReversed());
    const cut = (shares: Share[]): Share[] =>
      inTurn(shares).map((share) => linked(share, { kind: { case: "step", value: { op } } }));
    const tables = [Table.empty(this.fields)];
    let found = 0;
    for await (const table of this.#fetch(cut, context)) {
      tables.push(table);
      found += table.size;
      if (found >= rows) break;
    }
    return Table.concat(inTurn(tables));
  }

  override count(context: Context): Promise<number> {
    return Job.with(this.cluster, context, async (job) =>
      rowsIn(await Promise.all((await this.shares(job)).map((share) => job.run(share, { outputs: 0 })))),
    );
  }

  override partitionKeys(): Table | undefined {
    return this.branches.length === 1 ? this.branches[0].outline.partitionKeys() : undefined;
  }

  /** Still a cluster's, so that a step which cannot be split is refused as soon as it is described. */
  override withoutRows(): ClusterScan {
    return new ClusterScan(this.cluster, [branchOf(this.fields, async () => [])], this.dealing);
  }

  async *#fetch(choose: (shares: Share[]) => Share[], context: Context): AsyncGenerator<Table> {
    const job = new Job(this.cluster, context);
    try {
      const underWay: Promise<Table>[] = [];
      for (const share of choose(await this.shares(job))) {
        const table = job.fetch(share, this.fields);
        // It is awaited in its turn, unless the reader has stopped by then.
        table.catch(() => undefined);
        if (underWay.push(table) >= Math.min(this.cluster.slots, MOST_SHARES_AHEAD))
          yield await (underWay.shift() as Promise<Table>);
      }
      while (underWay.length > 0) yield await (underWay.shift() as Promise<Table>);
    } finally {
      job.close();
    }
  }
}
