/** Which group each row of a live aggregation is in and, where a state can go stale, which rows each group has. */
import { allocate, withCapacity } from "../../columns/memory.js";
import { IdList, idBound, NO_IDS } from "../id-list.js";

/**
 * Each group's rows, as a linked list through entries that are only ever appended. An entry stays when its row leaves, so
 * that a move touches no other row's memory, and is dropped when its list is next read or the entries run out.
 */
interface Log {
  /** Two words each: a row, and the link to the next entry. A link is a place plus one, or 0. */
  entries: Uint32Array;
  length: number;
  heads: Uint32Array;
}

export interface Members {
  /** By row id, its group plus one, or 0. */
  groupOf: Uint32Array;
  readonly log: Log | null;
}

/** So writing the log afresh, which visits every row id, happens once in half as many changes. */
const ENTRIES_PER_ID = 1.5;

export function createMembers({ listsRows }: { listsRows: boolean }): Members {
  return { groupOf: NO_IDS, log: listsRows ? { entries: NO_IDS, length: 0, heads: NO_IDS } : null };
}

function hasRoom({ entries, length }: Log, rows: number): boolean {
  return (length + rows) * 2 <= entries.length;
}

/** How many other rows `joinGroups` will visit, for this many that join. */
export function upkeepCost({ groupOf, log }: Members, rows: number): number {
  return log === null || hasRoom(log, rows) ? 0 : groupOf.length;
}

/** Takes the rows out of their groups, and gives those. */
export function leaveGroups({ groupOf }: Members, rows: Uint32Array): Uint32Array {
  const left = new Uint32Array(rows.length);
  for (let at = 0; at < rows.length; at++) {
    left[at] = groupOf[rows[at]] - 1;
    groupOf[rows[at]] = 0;
  }
  return left;
}

function append({ entries, heads }: Log, place: number, row: number, group: number): void {
  entries[place * 2] = row;
  entries[place * 2 + 1] = heads[group];
  heads[group] = place + 1;
}

function writeAfresh(log: Log, groupOf: Uint32Array): void {
  const words = Math.ceil(groupOf.length * ENTRIES_PER_ID) * 2;
  if (log.entries.length < words) log.entries = allocate(Uint32Array, words);
  log.heads.fill(0);
  let length = 0;
  for (let row = 0; row < groupOf.length; row++) if (groupOf[row] !== 0) append(log, length++, row, groupOf[row] - 1);
  log.length = length;
}

/** Puts each row in its group, which is below `groupCount`. */
export function joinGroups(members: Members, rows: Uint32Array, groups: Uint32Array, groupCount: number): void {
  members.groupOf = withCapacity(members.groupOf, idBound(rows));
  const { groupOf, log } = members;
  for (let at = 0; at < rows.length; at++) groupOf[rows[at]] = groups[at] + 1;
  if (log === null) return;
  log.heads = withCapacity(log.heads, groupCount);
  if (!hasRoom(log, rows.length)) {
    writeAfresh(log, groupOf);
    return;
  }
  const first = log.length;
  for (let at = 0; at < rows.length; at++) append(log, first + at, rows[at], groups[at]);
  log.length += rows.length;
}

/** The rows of some groups, and the group of each. */
export function rowsOfGroups(
  groupOf: Uint32Array,
  log: Log,
  groups: Uint32Array,
): { rows: Uint32Array; owners: Uint32Array } {
  const [rows, owners] = [new IdList(), new IdList()];
  for (const group of groups) {
    let link = log.heads[group];
    log.heads[group] = 0;
    while (link !== 0) {
      const place = link - 1;
      const row = log.entries[place * 2];
      link = log.entries[place * 2 + 1];
      if (groupOf[row] !== group + 1) continue;
      // For now, since a row that left and came back has several entries.
      groupOf[row] = 0;
      append(log, place, row, group);
      rows.push(row);
      owners.push(group);
    }
  }
  const listed = { rows: rows.toArray(), owners: owners.toArray() };
  for (let at = 0; at < rows.length; at++) groupOf[listed.rows[at]] = listed.owners[at] + 1;
  return listed;
}
