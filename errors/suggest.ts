import { distance } from "fastest-levenshtein";

const MOST_LISTED = 12;

/** Names in quotes, cut short where there are many. */
export function listNames(names: readonly string[]): string {
  const listed = names.slice(0, MOST_LISTED).map((name) => JSON.stringify(name));
  if (names.length > MOST_LISTED) listed.push(`and ${names.length - MOST_LISTED} more`);
  return listed.join(", ");
}

/** A sentence to follow "there is no such name": the nearest known one, or else the choices. */
export function suggest(name: string, known: readonly string[]): string {
  if (known.length === 0) return "There are none.";
  let nearest = known[0];
  let least = Number.POSITIVE_INFINITY;
  for (const candidate of known) {
    const edits = distance(name.toLowerCase(), candidate.toLowerCase());
    if (edits < least) [nearest, least] = [candidate, edits];
  }
  const isClose = least <= Math.max(2, name.length / 3);
  return isClose ? `Did you mean ${JSON.stringify(nearest)}?` : `Choose from ${listNames(known)}.`;
}
