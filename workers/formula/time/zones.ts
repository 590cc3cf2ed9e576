/** Time zones, by name. The rules are the runtime's, which is slow to ask, so each answer is kept. */
import { invalid } from "../../../errors/transept-error.js";
import { daysFromCivil, SECONDS_PER_DAY } from "./calendar.js";

const ALIASES: ReadonlyMap<string, string> = new Map([
  ["ET", "America/New_York"],
  ["CT", "America/Chicago"],
  ["MT", "America/Denver"],
  ["PT", "America/Los_Angeles"],
  ["HK", "Asia/Hong_Kong"],
  ["JP", "Asia/Tokyo"],
  ["LON", "Europe/London"],
]);
const FIXED_OFFSET = /^(?:UTC|GMT|Z)$|^(?:UTC|GMT)?([+-])(0?\d|1[0-8])(?::?([0-5]\d)(?::([0-5]\d))?)?$/;

/** About six days, within which no zone has changed its clocks twice. */
const SECONDS_PER_SPAN = 2 ** 19;
/** Spans share these slots, which keep 68 adjacent years apart. */
const SLOTS = 4096;
const MOST_ZONES = 512;
/** The runtime's rules reach no further, and the offset is taken to stay as it is there. */
const [EARLIEST_SECOND, LATEST_SECOND] = [daysFromCivil(1, 1, 2) * SECONDS_PER_DAY, 8e12];

/** Seconds ahead of UTC, at a second since 1970. */
type Offsets = (second: number) => number;

function fixedOffset(text: string): number | undefined {
  const match = FIXED_OFFSET.exec(text);
  if (match === null) return undefined;
  const [, sign, hours = 0, minutes = 0, seconds = 0] = match;
  return (sign === "-" ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

function cachedOffsets(format: Intl.DateTimeFormat): Offsets {
  const ask = (second: number): number => {
    const text = format.format(Math.min(Math.max(second, EARLIEST_SECOND), LATEST_SECOND) * 1000);
    return fixedOffset(text.slice(text.indexOf("GMT"))) as number;
  };
  // For each slot: its span, the second at which the clocks change, and the offsets before and after.
  const spans = new Float64Array(SLOTS * 4).fill(Number.NaN);
  const learn = (span: number, at: number): void => {
    let [early, late] = [span * SECONDS_PER_SPAN, (span + 1) * SECONDS_PER_SPAN];
    const [before, after] = [ask(early), ask(late)];
    while (before !== after && late - early > 1) {
      const middle = Math.floor((early + late) / 2);
      if (ask(middle) === before) early = middle;
      else late = middle;
    }
    spans.set([span, late, before, after], at);
  };
  return (second) => {
    const span = Math.floor(second / SECONDS_PER_SPAN);
    const at = (span & (SLOTS - 1)) * 4;
    if (spans[at] !== span) learn(span, at);
    return spans[second < spans[at + 1] ? at + 2 : at + 3];
  };
}

const zones = new Map<string, Offsets>();
let [lastZone, lastOffsets]: [string, Offsets] = ["UTC", () => 0];

function findOffsets(zone: string): Offsets | undefined {
  if (zones.has(zone)) return zones.get(zone);
  const fixed = fixedOffset(zone);
  let offsets: Offsets = () => fixed as number;
  try {
    const options = { timeZone: ALIASES.get(zone) ?? zone, timeZoneName: "longOffset", year: "numeric" } as const;
    if (fixed === undefined) offsets = cachedOffsets(new Intl.DateTimeFormat("en-US", options));
  } catch {
    return undefined;
  }
  if (zones.size >= MOST_ZONES) zones.clear();
  zones.set(zone, offsets);
  return offsets;
}

export function isZone(name: string): boolean {
  return findOffsets(name) !== undefined;
}

/** The zone's name as other programs know it. */
export function zoneId(name: string): string {
  if (!isZone(name)) {
    throw invalid(
      `There is no time zone ${JSON.stringify(name)}. Give a name such as Europe/Paris, an offset such as +05:30, ` +
        `or one of ${[...ALIASES.keys()].join(", ")}.`,
    );
  }
  const fixed = fixedOffset(name);
  return fixed === undefined ? (ALIASES.get(name) ?? name) : fixed === 0 ? "UTC" : offsetText(fixed);
}

export function zoneAlias(name: string): string {
  const id = zoneId(name);
  return [...ALIASES].find(([, aliased]) => aliased === id)?.[0] ?? id;
}

export function offsetText(offset: number): string {
  if (offset === 0) return "Z";
  const clock = new Date(Math.abs(offset) * 1000).toISOString().slice(11, offset % 60 === 0 ? 16 : 19);
  return (offset < 0 ? "-" : "+") + clock;
}

export function offsetAt(second: number, zone: string): number {
  if (zone !== lastZone) [lastOffsets, lastZone] = [findOffsets(zone) ?? (findOffsets(zoneId(zone)) as Offsets), zone];
  return lastOffsets(second);
}

/** The offset of a time on the zone's clocks. One that they show twice is the earlier, and one that they skip moves on. */
export function offsetOfWallClock(wallSecond: number, zone: string): number {
  const before = offsetAt(wallSecond - SECONDS_PER_DAY, zone);
  if (offsetAt(wallSecond - before, zone) === before) return before;
  const after = offsetAt(wallSecond + SECONDS_PER_DAY, zone);
  return offsetAt(wallSecond - after, zone) === after ? after : before;
}
