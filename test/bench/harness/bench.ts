import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Table as ArrowTable, tableToIPC } from "apache-arrow";
import { connect, type Database, type Table } from "transept";
import { isInstalled, type Peer, type PeerName, startPeer } from "./peer.js";

export interface Settings {
  rows: number;
  runs: number;
  /** Only the measurements whose names match. */
  only?: RegExp;
  /** Only these peers. */
  peers: PeerName[];
}

export interface Race {
  name: string;
  /** How many times as fast as the fastest peer we mean to be. */
  target?: number;
  /** The timed work. The table that it gives, in hand or on the server, is checked against each peer's. */
  transept(): Promise<ArrowTable | Table | undefined>;
  /** Python for each peer, whose last line is the result. */
  peers: Partial<Record<PeerName, string>>;
  /** Whether the order of the rows is part of the answer. */
  ordered?: boolean;
  /** Each run is other work, so the median of this many counts rather than the best, which is given beside it. */
  medianOf?: number;
}

/** Times, in milliseconds. */
export interface Timing {
  name: string;
  target?: number;
  transept: number;
  peers: Partial<Record<PeerName, number>>;
}

/** A measurement that is not a race, with its limit. */
export interface Figure {
  name: string;
  value: number;
  unit: string;
  atMost?: number;
  atLeast?: number;
}

/** Long enough for the last engine to finish tidying up before the next is timed. */
const SETTLE_MS = 600;
/** Slower work is not repeated, since warming up no longer matters. */
const REPEATED_BELOW_MS = 3000;
/** The engines of a race take turns, so that a slow spell of the machine does not fall on one alone. */
const TURNS = 2;
/** Long enough for the server to free a result. */
const FREEING_MS = 80;

/** What a suite measures with. Its server, peers and folder last until the suite ends. */
export class Bench {
  readonly settings: Settings;
  readonly timings: Timing[] = [];
  readonly figures: Figure[] = [];
  readonly folder = mkdtempSync(join(tmpdir(), "transept-bench-"));
  readonly #peers = new Map<PeerName, Peer>();
  #db: Database | undefined;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  wants(name: string): boolean {
    return this.settings.only?.test(name) ?? true;
  }

  has(peer: PeerName): boolean {
    return this.settings.peers.includes(peer) && isInstalled(peer);
  }

  async db(): Promise<Database> {
    this.#db ??= await connect();
    return this.#db;
  }

  async peer(name: PeerName): Promise<Peer> {
    if (!this.#peers.has(name)) this.#peers.set(name, await startPeer(name));
    return this.#peers.get(name);
  }

  /** Runs untimed Python in each peer that takes part. */
  async prepare(code: Partial<Record<PeerName, string>>): Promise<void> {
    for (const [name, python] of Object.entries(code)) if (this.has(name)) await (await this.peer(name)).run(python);
  }

  /** Several measurements, or one if it is slow. */
  async #repeat(measure: () => Promise<number>, runs = this.settings.runs): Promise<number[]> {
    await sleep(SETTLE_MS);
    const times = [await measure()];
    while (times.length < runs && Math.min(...times) < REPEATED_BELOW_MS) times.push(await measure());
    return times;
  }

  /** The least of several measurements. */
  async best(measure: () => Promise<number>, runs?: number): Promise<number> {
    return Math.min(...(await this.#repeat(measure, runs)));
  }

  /** A result that the work saves as "kept" is freed before the next run, as a peer's is. */
  async #timeOnce(work: () => Promise<unknown>, db = this.#db): Promise<number> {
    const saved = (await db?.list()) ?? [];
    if (saved.some(({ name }) => name === "kept")) await db.drop("kept").then(() => sleep(FREEING_MS));
    const started = performance.now();
    await work();
    return performance.now() - started;
  }

  /** The best time of some work. */
  time(work: () => Promise<unknown>, runs?: number, db?: Database): Promise<number> {
    return this.best(() => this.#timeOnce(work, db), runs);
  }

  /** Times the same work in each engine, and checks that they agree. */
  async race({ name, target, transept, peers, ordered = false, medianOf }: Race): Promise<void> {
    if (!this.wants(name)) return;
    const rivals = Object.entries(peers).filter(([peer]) => this.has(peer));
    let result: ArrowTable | Table | undefined;
    const work = async () => {
      result = await transept();
    };
    const engines = [
      { engine: "Transept", times: [], measure: () => this.#timeOnce(work) },
      ...rivals.map(([engine, code]) => ({
        engine,
        times: [],
        measure: async () => (await this.peer(engine)).time(code),
      })),
    ];
    for (let turn = 0; turn < TURNS; turn++) {
      const runs = Math.ceil(((medianOf ?? this.settings.runs) - turn) / TURNS);
      for (const { times, measure } of engines) {
        const isSlow = turn > 0 && Math.min(...times) >= REPEATED_BELOW_MS;
        if (runs > 0 && !isSlow) times.push(...(await this.#repeat(measure, runs)));
      }
    }
    if (result !== undefined && rivals.length > 0) {
      const path = join(this.folder, "answer.arrows");
      writeFileSync(path, tableToIPC(result instanceof ArrowTable ? result : await result.toArrow(), "stream"));
      for (const [peerName] of rivals) {
        const differences = await (await this.peer(peerName)).differences(path, ordered);
        if (differences.length > 0) throw new Error(`${name}: ${peerName} disagrees in ${differences.join(", ")}`);
      }
    }
    const atRank = (share: number) => {
      const pick = (times: number[]) => times.toSorted((a, b) => a - b)[Math.floor(times.length * share)];
      const { Transept, ...others } = Object.fromEntries(engines.map(({ engine, times }) => [engine, pick(times)]));
      return { transept: Transept, peers: others };
    };
    this.record({ name, target, ...atRank(medianOf === undefined ? 0 : 0.5) });
    if (medianOf !== undefined) this.record({ name: `The same, the best of ${medianOf}`, ...atRank(0) });
  }

  /** Notes times, or a figure, that a suite measured in its own way. */
  record(measured: Timing | Figure): void {
    if ("value" in measured) this.figures.push(measured);
    else this.timings.push(measured);
    console.error(
      JSON.stringify(measured, (_, value) => (typeof value === "number" ? Number(value.toPrecision(3)) : value)),
    );
  }

  /** Notes the lead over one peer, if it took part in the race. */
  recordLead(race: string, peer: PeerName, figure: Pick<Figure, "name" | "atLeast">): void {
    const { transept, peers } = this.timings.find(({ name }) => name === race) ?? {};
    if (peers?.[peer]) this.record({ ...figure, value: peers[peer] / transept, unit: "×" });
  }

  async close(): Promise<void> {
    await Promise.all([this.#db?.close(), ...[...this.#peers.values()].map((peer) => peer.stop())]);
    rmSync(this.folder, { recursive: true });
  }
}
