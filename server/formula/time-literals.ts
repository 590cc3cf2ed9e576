import { invalid } from "../../errors/transept-error.js";
import { type DataType, INSTANT, STRING } from "../../workers/columns/types.js";
import * as times from "../../workers/formula/time/parse.js";
import { isZone } from "../../workers/formula/time/zones.js";
import type { Value } from "../../workers/formula/values.js";
import { constant } from "./nodes.js";
import { DATE, DURATION, LOCAL_DATE_TIME, LOCAL_TIME, PERIOD } from "./type-names.js";
import type { Typed } from "./typed.js";

/** In the order in which they are tried. A character and a zone are strings. */
const FORMS: readonly (readonly [DataType, (text: string) => Value | undefined])[] = [
  [STRING, (text) => ([...text].length === 1 ? text : undefined)],
  [INSTANT, times.readInstant],
  [PERIOD, times.readPeriod],
  [DURATION, times.readDuration],
  [DATE, times.readDate],
  [LOCAL_TIME, times.readClock],
  [STRING, (text) => (isZone(text) ? text : undefined)],
];

/** Text in single quotes. It may leave out its zone only `beside` a timestamp that has none. */
export function quotedLiteral(text: string, beside?: DataType): Typed {
  for (const [type, read] of FORMS) {
    const value = read(text);
    if (value !== undefined) return constant(type, value);
  }
  const local = times.readLocalDateTime(text);
  if (local === undefined) throw invalid("This is not a time, a duration or a zone. Put a string in backticks.");
  if (beside?.kind === "timestamp" && beside.zone === null) return constant(LOCAL_DATE_TIME, local);
  throw invalid(`An instant needs a zone. Write '${text}Z' or '${text} ET', say.`);
}
