/**
 * After every tick, every operation in `operations/` equals a recomputation. To hunt for faults, set:
 *
 * - LIVE_ONLY, a pattern for the names of the operations to test
 * - LIVE_SEED, the first seed, and LIVE_RUNS, how many seeds
 * - LIVE_TICKS and LIVE_CHAINS, for each run
 * - LIVE_LARGE, how many operations get ticks that are large enough for the pool
 */
import { describe, test } from "vitest";
import { embeddedDatabase } from "../support/servers.js";
import type { LiveOperation } from "./operation.js";
import { type Node, World } from "./world.js";

const setting = (name: string, usual: number) => Number(process.env[`LIVE_${name}`] ?? usual);
const SEEDS = Array.from({ length: setting("RUNS", 1) }, (_, run) => setting("SEED", 1) + run);
const SMALL = 12;
const LARGE = 36_000;

const db = await embeddedDatabase({ workers: 2 });
const areas = Object.entries<LiveOperation[]>(
  import.meta.glob("./operations/*.ts", { eager: true, import: "default" }),
);
const everything = areas.flatMap(([, operations]) => operations);
const isWanted = ({ name }: LiveOperation) => new RegExp(process.env.LIVE_ONLY ?? "").test(name);
const wanted = everything.filter(isWanted);

async function play(world: World, ticks: readonly boolean[]): Promise<void> {
  await world.check();
  for (const isFull of ticks) {
    await world.tick(isFull);
    await world.check();
  }
  await world.close();
}

const smallTicks = () => new Array(setting("TICKS", 6)).fill(false);

/** One more step, unless the table lacks what the operation needs. */
async function tryStep(world: World, operation: LiveOperation, input: Node, other: Node): Promise<Node | undefined> {
  const refusals = ["INVALID_ARGUMENT", "FAILED_PRECONDITION"];
  try {
    return await world.derive(operation, input, other);
  } catch (caught) {
    if (!refusals.includes(caught.code)) throw caught;
  }
}

describe.each(SEEDS)("seed %i", (seed) => {
  for (const [file, operations] of areas.filter(([, listed]) => listed.some(isWanted))) {
    test(file, async () => {
      const world = new World(db, seed, SMALL);
      const [keyed, second] = [world.source("keyed", true), world.source("second", true)];
      const [appended, more] = [world.source("appended", false), world.source("more", false)];
      for (const operation of operations.filter(isWanted)) {
        await world.derive(operation, appended, more);
        if (operation.appendOnly) continue;
        await world.derive(operation, keyed, second);
        if (operation.apply.length > 1) await world.derive(operation, keyed, keyed);
      }
      await play(world, smallTicks());
    });
  }

  test("chains", async () => {
    const world = new World(db, seed, SMALL);
    const { random } = world;
    const sources = [world.source("keyed", true), world.source("second", true), world.source("appended", false)];
    // A later step would not see the columns that a transpose gains, and the recomputation would.
    const links = everything.filter((each) => !each.appendOnly && each.columnKey === undefined);
    for (let chain = 0; chain < setting("CHAINS", 8); chain++) {
      const nodes = [random.pick(sources)];
      for (let tries = 0; tries < 8 && nodes.length < 4 && links.length > 0; tries++) {
        const operation = random.pick(nodes.length === 2 ? wanted.filter((each) => !each.appendOnly) : links);
        const next = operation && (await tryStep(world, operation, nodes.at(-1), random.pick([...sources, ...nodes])));
        if (next === undefined) continue;
        nodes.push(next);
        if (operation.smallOnly || operation.columnKey !== undefined) break;
      }
    }
    await play(world, smallTicks());
  });

  test("ticks that are large enough for the pool", async () => {
    const world = new World(db, seed, LARGE);
    const keyed = world.source("keyed", true);
    let appended: Node;
    const left = wanted.filter((each) => !each.smallOnly);
    for (let count = 0; count < setting("LARGE", 1) && left.length > 0; count++) {
      const [operation] = left.splice(world.random.below(left.length), 1);
      if (operation.appendOnly) appended ??= world.source("appended", false);
      const input = operation.appendOnly ? appended : keyed;
      await world.derive(operation, input, input);
    }
    await play(world, [true, false]);
  });
});
