/** Clients upload, query, subscribe and vanish for five minutes, or for TRANSEPT_SOAK_SECONDS. */
import { AssertionError, deepStrictEqual } from "node:assert";
import { randomInt } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { agg, connect, type Database } from "transept";
import { startServer } from "../../support/servers.js";
import type { Bench } from "../harness/bench.js";
import { startRelay } from "../harness/relay.js";

export const title = "Soak";
export const isLong = true;

const SECONDS = Number(process.env.TRANSEPT_SOAK_SECONDS ?? 300);
const CLIENTS = 32;
const LEASE_SECONDS = 10;
const KEYS = 8;
const SHARED_ROWS = 400_000;
const ORDERS_PER_CLIENT = 500;

const numbers = (rows) => rows.map((row) => Object.values(row).map(Number));
const sum = (values) => values.reduce((total, value) => total + value, 0);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const randomValues = (length) => Int32Array.from({ length }, () => Math.random() * 1000);
const keysFor = (values) => values.map((_, at) => at % KEYS);

function sumsByKey(values): number[][] {
  const sums = Array.from({ length: KEYS }, (_, key) => [key, 0]);
  for (let at = 0; at < values.length; at++) sums[at % KEYS][1] += values[at];
  return sums;
}

/** Each checks its own answers. `client` owns the rows of the shared input table that have its number. */
const ACTS: ((db: Database, client: number, options: { signal: AbortSignal }) => Promise<void>)[] = [
  async function upload(db, _, options) {
    const V = randomValues(randomInt(KEYS, 200_000));
    const uploaded = db.newTable({ K: keysFor(V), V });
    const saved = await uploaded.save("upload", options);
    await uploaded.close(options);
    deepStrictEqual(numbers(await saved.sumBy("K").toObjects(options)), sumsByKey(V));
  },

  async function transpose(db, _, options) {
    const rows = KEYS * 2 * randomInt(1, SHARED_ROWS / KEYS / 2);
    const wide = db
      .table("shared")
      .where(`N < ${rows}`)
      .keyedTranspose([agg.count("Rows")], "K", "Half");
    const expected = Array.from({ length: KEYS }, (_, key) => [key, rows / KEYS / 2, rows / KEYS / 2]);
    deepStrictEqual(numbers(await wide.toObjects(options)), expected);
  },

  async function fetchSorted(db, _, options) {
    const rows = randomInt(1, SHARED_ROWS / 2);
    const fetched = await db.table("shared").head(rows).sortDescending("N").view("N").toArrow(options);
    const values = fetched.getChild("N").toArray();
    deepStrictEqual([values.length, values.every((value, at) => value === rows - 1 - at)], [rows, true]);
  },

  async function subscribe(db, client, options) {
    const orders = db.table("orders");
    const own = orders.where(`Client = ${client}`);
    const totals = own.view(["K", "V"]).sumBy("K").sort("K");
    const replicas = [await totals.replica(options), await db.table("totals").replica(options)];
    for (let tick = 0; tick < 3; tick++) {
      const V = randomValues(ORDERS_PER_CLIENT);
      await orders.add({ Client: V.map(() => client), Id: V.map((_, at) => at), K: keysFor(V), V }, options);
      await Promise.all(replicas.map((replica) => replica.caughtUp(options)));
      deepStrictEqual(numbers(replicas[0].rows), sumsByKey(V));
      deepStrictEqual(numbers(replicas[1].rows.filter((row) => row.Client === client)), [[client, sum(V)]]);
    }
    await Promise.all(replicas.map((replica) => replica.close()));
  },
];

/** One connection, which does a few things and then closes, or is cut off in the middle of another. */
async function visit(server, client: number, counts): Promise<void> {
  const relay = await startRelay(server.url);
  const gone = new AbortController();
  const db = await connect(relay.url, { token: server.token });
  const act = () => ACTS[randomInt(ACTS.length)](db, client, { signal: gone.signal });
  const note = (error) => {
    if (gone.signal.aborted && !(error instanceof AssertionError)) return;
    counts[error instanceof AssertionError ? "wrong" : "failed"]++;
    console.error(error);
  };
  for (let acts = randomInt(1, 5); acts > 0; acts--) await act().then(() => counts.checked++, note);
  if (randomInt(2) === 0) {
    const interrupted = act().catch(note);
    await sleep(randomInt(150));
    relay.cut();
    gone.abort();
    counts.vanished++;
    await interrupted;
  }
  await db.close();
  relay.cut();
}

async function publishShared(db: Database): Promise<void> {
  const formulas = ["N = i", `K = i % ${KEYS}`, `Half = (int) (i / ${KEYS}) % 2`];
  await db.emptyTable(SHARED_ROWS).update(formulas).publish("shared");
  const colDefs = { Client: "int32", Id: "int32", K: "int32", V: "int32" };
  const orders = await db.inputTable({ colDefs, keyCols: ["Client", "Id"] }).publish("orders");
  await orders.aggBy([agg.sum("V")], "Client").publish("totals");
  await db.close();
}

export default async function (bench: Bench) {
  const server = await startServer(["--log-level", "error", "--session-lease", `${LEASE_SECONDS}`]);
  const resident = () => /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${server.process.pid}/status`, "utf8"))[1] / 1024;
  const counts = { checked: 0, vanished: 0, wrong: 0, failed: 0 };
  const samples = [];

  /** Runs the clients, and gives the memory that is left once every lease has lapsed. */
  async function phase(seconds: number): Promise<number> {
    const end = performance.now() + seconds * 1000;
    const sampling = setInterval(() => samples.push(resident()), 250);
    const visits = async (_, client) => {
      while (performance.now() < end) await visit(server, client, counts);
    };
    await Promise.all(Array.from({ length: CLIENTS }, visits)).finally(() => clearInterval(sampling));
    await sleep((LEASE_SECONDS + 2) * 1000);
    return resident();
  }

  try {
    await publishShared(await server.connect());
    const idleEarly = await phase(SECONDS / 5);
    samples.length = 0;
    const idleLate = await phase((SECONDS * 4) / 5);
    const quarter = samples.length >> 2;
    const [early, late] = [median(samples.slice(quarter, 2 * quarter)), median(samples.slice(-quarter))];
    const record = (name, value, unit = "", atMost = undefined) => bench.record({ name, value, unit, atMost });
    record(`Uploads, queries and subscriptions checked, by ${CLIENTS} clients in ${SECONDS} s`, counts.checked);
    record("Clients that vanished", counts.vanished);
    record("Wrong answers", counts.wrong, "", 0);
    record("Failed requests", counts.failed, "", 0);
    record("Errors in the server's log", server.log().split("\n").length - 1, "", 0);
    record("Memory under load, at the end", late, "MiB");
    record("The same, against halfway", late / early, "×", 1.15);
    record("Memory at rest, at the end", idleLate, "MiB");
    record("The same, against after the first fifth", idleLate / idleEarly, "×", 1.25);
    if (counts.wrong + counts.failed > 0 || server.log() !== "") throw new Error(`The soak failed. ${server.log()}`);
  } finally {
    await server.stop();
  }
}
