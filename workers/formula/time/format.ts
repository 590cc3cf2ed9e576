/** Instants as text in a zone. */
import { dateTimeText, padded } from "../java-text.js";
import { floorRemainder, NANOS_PER_SECOND } from "./calendar.js";
import { epochSecond, toWallClock } from "./fields.js";
import { offsetAt, offsetText, zoneAlias } from "./zones.js";

export function zonedText(nanos: bigint, zone: string): string {
  const offset = offsetText(offsetAt(epochSecond(nanos), zone));
  return `${dateTimeText(toWallClock(nanos, zone))}${offset}${offset === zone ? "" : `[${zone}]`}`;
}

/** In the form of a literal, with all nine digits. */
export function formatDateTime(nanos: bigint, zone: string): string {
  const fraction = floorRemainder(nanos, NANOS_PER_SECOND);
  return `${dateTimeText(toWallClock(nanos, zone) - fraction, true)}.${padded(fraction, 9)} ${zoneAlias(zone)}`;
}
