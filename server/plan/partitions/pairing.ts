/** Pairing the constituents of two partitioned tables by key. */
import { listNames } from "../../../errors/suggest.js";
import { invalid } from "../../../errors/transept-error.js";
import { sameType, typeName } from "../../../workers/columns/types.js";
import { distinctKeys } from "../../engine/aggregates/aggregate.js";
import { LiveTable } from "../../engine/live/live-table.js";
import { numberRows } from "../../engine/partitions/operations.js";
import type { Partitioned } from "../../engine/partitions/partitioned.js";
import type { Relation } from "../../engine/relation.js";
import { Scan } from "../../engine/scan.js";
import { fieldIndex } from "../../engine/schema.js";
import type { Planner } from "../step.js";
import { NUMBER } from "./by-keys.js";
import { NUMBERED, renumberedRows } from "./from-tables.js";
import {
  guarded,
  joinOn,
  keepMatching,
  keepUnmatched,
  knownOuter,
  outerOf,
  pairsOf,
  project,
  repeatsOf,
  reshape,
  restricted,
} from "./rewrites.js";

/** The left table with just the constituents that have a partner, and the right rows under the same identity. */
export type Pairing = readonly [left: Partitioned, rightRows: Relation];

/** The right key for each left one: by name where both have the same names, and else by position. */
function matchKeys({ parts: left }: Partitioned, { parts: right }: Partitioned): readonly string[] {
  if (left.keyColumns.length !== right.keyColumns.length) {
    throw invalid(
      `The keys [${listNames(left.keyColumns)}] do not pair up with [${listNames(right.keyColumns)}]. ` +
        "Partition both tables by as many columns.",
    );
  }
  const areNamedAlike = left.keyColumns.every((name) => right.keyColumns.includes(name));
  const partners = areNamedAlike ? left.keyColumns : right.keyColumns;
  for (const [at, name] of left.keyColumns.entries()) {
    const leftType = left.outerFields[fieldIndex(left.outerFields, name)].type;
    const rightType = right.outerFields[fieldIndex(right.outerFields, partners[at])].type;
    if (sameType(leftType, rightType)) continue;
    throw invalid(
      `The key ${JSON.stringify(name)} is ${typeName(leftType)}, and its partner ${JSON.stringify(partners[at])} is ` +
        `${typeName(rightType)}. Convert one of them before partitioning.`,
    );
  }
  return partners;
}

async function requireSameKeys(
  subject: Relation,
  sides: readonly Relation[],
  keys: readonly string[],
  planner: Planner,
) {
  let checked = subject;
  for (const [at, side] of ["left", "right"].entries()) {
    const alone = await keepUnmatched(sides[at], sides[1 - at], keys, planner);
    const errorFor = (key: string) =>
      invalid(
        `Only the ${side} table has a constituent with ${key}. To drop such keys, turn off require_matching_keys.`,
      );
    checked = await guarded(checked, alone, keys, errorFor, planner);
  }
  return checked;
}

export async function pairByKeys(
  left: Partitioned,
  right: Partitioned,
  mustMatch: boolean,
  planner: Planner,
): Promise<Pairing> {
  const { keyColumns: keys, identity, uniqueKeys } = left.parts;
  const partners = matchKeys(left, right);
  const through = right.parts.identity.map((name) => `__RIGHT${name}`);
  const renamed = pairsOf([...keys, ...through], [...partners, ...right.parts.identity]);
  const [leftOuter, rightWhole] = await Promise.all([outerOf(left, planner), outerOf(right, planner)]);
  const rightOuter = await project(rightWhole, renamed, planner);
  let outer: Relation = mustMatch
    ? await requireSameKeys(leftOuter, [leftOuter, rightOuter], keys, planner)
    : leftOuter;

  if (left.parts.isIdentifiedByKeys && right.parts.isIdentifiedByKeys) {
    const shared = await keepMatching(outer, rightOuter, keys, planner);
    const wanted = await project(shared, pairsOf(partners, keys), planner);
    const { rows } = (await restricted(right, await keepMatching(rightWhole, wanted, partners, planner), planner))
      .parts;
    const own = partners.map((name) => right.parts.identity[right.parts.keyColumns.indexOf(name)]);
    return [
      await restricted(left, shared, planner),
      await reshape(rows, { dropped: own, copies: pairsOf(identity, own) }, planner),
    ];
  }

  if (uniqueKeys && !right.parts.uniqueKeys) {
    const repeats = await repeatsOf(await keepMatching(rightOuter, outer, keys, planner), keys, planner);
    const errorFor = (key: string) =>
      invalid(`The right table has several constituents with ${key}, and the left keys are unique. Merge those first.`);
    outer = await guarded(outer, repeats, keys, errorFor, planner);
  }
  const leftThrough = identity.map((name) => `__LEFT${name}`);
  const freed = await reshape(outer, { dropped: identity, copies: pairsOf(leftThrough, identity) }, planner);
  const pairs = await planner.apply(numberRows(NUMBER), [await joinOn(freed, rightOuter, keys, planner)]);
  const paired = left.with({
    ...(await knownOuter(await reshape(pairs, { dropped: [...leftThrough, ...through] }, planner), planner)),
    ...NUMBERED,
    rows: await renumberedRows(left, pairs, leftThrough, planner),
    arrangement: "any",
    changesPermitted: pairs instanceof LiveTable,
  });
  return [paired, await renumberedRows(right, pairs, through, planner)];
}

/** Whether each identity column is one of these under another name, so that they decide a row's constituent. */
function includesIdentity(rows: Relation, identity: readonly string[], names: readonly string[]): boolean {
  if (rows instanceof Scan) return false;
  const columnOf = (name: string): unknown => rows.columns[fieldIndex(rows.fields, name)];
  return identity.every((hidden) => names.some((name) => columnOf(name) === columnOf(hidden)));
}

/** The rows, failing if two constituents have one value of the join's keys: each would miss the other's matches. */
export async function withConfinedKeys(
  rows: Relation,
  identity: readonly string[],
  joinKeys: readonly string[],
  side: "left" | "right",
  planner: Planner,
): Promise<Relation> {
  const keys = [...new Set(joinKeys)];
  if (keys.length === 0 || includesIdentity(rows, identity, keys)) return rows;
  const places = await planner.apply(distinctKeys([...keys, ...identity]), [rows]);
  const errorFor = (key: string) =>
    invalid(
      `The join key ${key} is in several constituents of the ${side} table, and each is joined alone. Partition by ` +
        "the join's keys or, if that is what you mean, turn off sanity_check_joins.",
    );
  return guarded(rows, await repeatsOf(places, keys, planner), keys, errorFor, planner);
}
