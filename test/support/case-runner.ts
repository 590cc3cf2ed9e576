/** Runs the conformance cases of test/cases, which are spelled as in Python, through the TypeScript client. */
import { readFileSync } from "node:fs";
import * as transept from "transept";
import { expect, test } from "vitest";
import { expectSameTable, fetchPlain, toArrowTable } from "./plain-tables.js";

/** The parameters that TypeScript takes by position, in order. All others go in a last options object. */
const POSITIONAL = [
  ...["size", "func", "other", "table", "r_table", "tables", "filter_table", "key_values", "aggs", "agg", "formula"],
  ...["num_rows", "percentile", "pct", "idx", "start", "stop", "start_pct", "end_pct", "wcol", "col", "order_by"],
  ...["row_by_cols", "col_by_cols", "by", "cols", "filters", "formulas", "on", "joins"],
];
/** Where leaving one out would shift the next, or the options, into its place. */
const SIGNATURES = {
  partitioned_transform: ["other", "func"],
  agg_by: ["aggs", "by"],
  partitioned_agg_by: ["aggs", "by"],
  natural_join: ["table", "on", "joins"],
  join: ["table", "on", "joins"],
  left_outer_join: ["r_table", "on", "joins"],
  "agg.formula": ["formula", "cols"],
  "agg.median": ["cols"],
  "agg.pct": ["percentile", "cols"],
  "agg.count_distinct": ["cols"],
  "agg.distinct": ["cols"],
  "agg.unique": ["cols"],
};
/** Python's free functions that are methods of one of their arguments here. The others belong to the database. */
const RECEIVERS = { keyed_transpose: "table", left_outer_join: "l_table" };

const camelCase = (name: string) => name.replace(/_$/, "").replace(/_(.)/g, (_, letter) => letter.toUpperCase());

function callWith(receiver, name: string, args, signature = SIGNATURES[name]) {
  const member = receiver[camelCase(name)];
  if (typeof member !== "function") return member ?? expect.unreachable(`There is no ${camelCase(name)}`);
  const positional = signature ?? POSITIONAL.filter((parameter) => parameter in args);
  const options = Object.entries(args).filter(([parameter]) => !positional.includes(parameter));
  const last = options.length === 0 ? [] : [Object.fromEntries(options.map(([key, value]) => [camelCase(key), value]))];
  return member.call(receiver, ...positional.map((parameter) => args[parameter]), ...last);
}

function resolveAll(args, db, scope) {
  return Object.fromEntries(Object.entries(args ?? {}).map(([name, value]) => [name, resolve(value, db, scope)]));
}

function resolve(value, db, scope) {
  if (Array.isArray(value)) return value.map((item) => resolve(item, db, scope));
  if (value === null || typeof value !== "object") return value;
  if ("ref" in value) return scope[value.ref];
  if ("enum" in value) return value.enum.split(".")[1];
  if ("agg" in value)
    return callWith(transept.agg, value.agg, resolveAll(value.args, db, scope), SIGNATURES[`agg.${value.agg}`] ?? null);
  return (...tables) => {
    const inner = { ...scope, ...Object.fromEntries(value.params.map((name, at) => [name, tables[at]])) };
    let result = tables[0];
    for (const step of value.steps) inner[step.let] = result = runStep(step, db, inner);
    return result;
  };
}

function runStep(step, db, scope) {
  const { [RECEIVERS[step.op]]: receiver, ...args } = resolveAll(step.args, db, scope);
  return callWith(scope[step.on] ?? receiver ?? db, step.op, args);
}

async function check(outcome: () => Promise<transept.Table>, expected) {
  if ("value" in expected) return expect((await outcome()) ?? null).toBeNull();
  if (!("error" in expected)) return expectSameTable(await fetchPlain(await outcome()), expected);
  const error = await outcome()
    .then(fetchPlain)
    .catch((caught) => caught);
  expect(error).toBeInstanceOf(transept.TranseptError);
  expect(error.code, error.message).not.toBe("INTERNAL");
  for (const word of expected.error) expect(error.message.toLowerCase()).toContain(word.toLowerCase());
}

async function runCase(db: transept.Database, { tables = {}, steps, expect: expected, ticks = [] }) {
  const scope = {};
  for (const [name, table] of Object.entries(tables)) {
    const initTable = db.fromArrow(toArrowTable(table));
    scope[name] = table.live ? db.inputTable({ initTable, keyCols: table.live.keys }) : initTable;
  }
  let result: transept.Table;
  await check(async () => {
    for (const step of steps) scope[step.let] = result = await runStep(step, db, scope);
    return result;
  }, expected);
  for (const tick of ticks) {
    const { schema, live } = tables[tick.table];
    const keySchema = live.keys?.map((key) => schema.find(([name]) => name === key));
    if (tick.add) await scope[tick.table].add(db.fromArrow(toArrowTable({ schema, rows: tick.add })));
    else await scope[tick.table].delete(db.fromArrow(toArrowTable({ schema: keySchema, rows: tick.delete })));
    await check(async () => result, tick.expect);
  }
}

/** Makes a test of each case in a file. */
export function testCases(db: transept.Database, file: string): void {
  for (const each of JSON.parse(readFileSync(new URL(`../cases/${file}`, import.meta.url), "utf8"))) {
    test(each.name, () => runCase(db, each));
  }
}
