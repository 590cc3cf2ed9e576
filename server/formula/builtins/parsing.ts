import { INSTANT } from "../../../workers/columns/types.js";
import * as runtime from "../../../workers/formula/runtime.js";
import { calling, constant, guarded } from "../nodes.js";
import type { Typed } from "../typed.js";
import { type Build, calls, checked, type Family } from "./builtin.js";

function whole(bits: number): Build {
  const parse = (...args: string[]): string => calling(runtime.parseWhole)(`${bits}`, ...args);
  return checked((...args) => (bits === 64 ? parse(...args) : `Number(${parse(...args)})`));
}

/** A column has one zone, which can be known only from a constant. */
function zoned([text]: readonly Typed[]): Typed {
  const read = text.kind === "constant" && text.value !== null ? runtime.readZoned(text.value as string) : undefined;
  if (read === undefined) return guarded(INSTANT, [text], calling(runtime.parseInstant));
  return constant({ kind: "timestamp", unit: "ns", zone: runtime.zoneId(read.zone) }, read.nanos);
}

export const PARSING: Family = {
  title: "Parsing",
  note: "Null gives null, and text of another form is an error. Times are written as their literals are.",
  builtins: [
    ["parseByte|Byte.parseByte(text: String, radix?: integer): byte", "An integer of 8 bits", whole(8)],
    ["parseShort|Short.parseShort(text: String, radix?: integer): short", "An integer of 16 bits", whole(16)],
    [
      "parseInt|Integer.parseInt|Integer.valueOf(text: String, radix?: integer): int",
      "An integer of 32 bits",
      whole(32),
    ],
    ["parseLong|Long.parseLong|Long.valueOf(text: String, radix?: integer): long", "An integer of 64 bits", whole(64)],
    [
      "parseFloat|Float.parseFloat|Float.valueOf(text: String): float",
      "A number, `NaN` or `Infinity`",
      checked((text) => `Math.fround(${calling(runtime.parseDouble)(text)})`),
    ],
    [
      "parseDouble|Double.parseDouble|Double.valueOf(text: String): double",
      "A number, `NaN` or `Infinity`",
      calls(runtime.parseDouble),
    ],
    [
      "parseBoolean|Boolean.parseBoolean|Boolean.valueOf(text: String): boolean",
      "Whether it is `true`, in any case",
      calls(runtime.parseBoolean),
    ],
    ["Integer.valueOf(n: int): int", "The number itself", ([n]) => n],
    ["Long.valueOf(n: long): long", "The number itself", ([n]) => n],
    ["Double.valueOf(x: double): double", "The number itself", ([x]) => x],
    [
      "parseInstant|Instant.parse(text: String): Instant",
      "A date and time with a zone, or a count since 1970",
      calls(runtime.parseInstant),
    ],
    [
      "parseZonedDateTime|ZonedDateTime.parse(text: String): ZonedDateTime",
      "An instant in its zone, or in UTC unless the text is a constant",
      zoned,
    ],
    [
      "parseLocalDateTime|LocalDateTime.parse(text: String): LocalDateTime",
      "A date and time without a zone",
      calls(runtime.parseLocalDateTime),
    ],
    ["parseLocalDate|LocalDate.parse(text: String): LocalDate", "A date", calls(runtime.parseLocalDate)],
    ["parseLocalTime|LocalTime.parse(text: String): LocalTime", "A time of day", calls(runtime.parseLocalTime)],
    ["parseDuration|Duration.parse(text: String): Duration", "A duration", calls(runtime.parseDuration)],
    [
      "parseDurationNanos(text: String): long",
      "A duration in nanoseconds",
      checked((text) => calling(runtime.requireStorableTime)(calling(runtime.parseDuration)(text))),
    ],
    ["parsePeriod|Period.parse(text: String): Period", "Years, months, weeks and days", calls(runtime.parsePeriod)],
    ["parseTimeZone|timeZone|ZoneId.of(name: Zone): Zone", "The zone's full name", calls(runtime.zoneId)],
  ],
};
